#include "server/transcode/tile_source.h"

#include <algorithm>
#include <atomic>

#include "common/blocks/blocks.h"
#include "common/core/parallel.h"
#include "common/files/mip_levels.h"
#include "common/mips/downsample.h"
#include "server/transcode/kept_coverage.h"
#include "server/transcode/scratch.h"
#include "server/transcode/tiled_pyramid.h"

namespace mipstream::transcode {
namespace {

using Chains = std::vector<std::vector<Image>>;

// Levels that lie whole in memory: in `images`, in `pages`, or with the caller.
class ChainSource final : public TileSource {
 public:
  ChainSource(const SourceFacts& facts, std::vector<std::vector<ImageView>> views, Chains images,
              Pages pages)
      : views_(std::move(views)), images_(std::move(images)), pages_(std::move(pages)) {
    const ImageView base = views_[0][0];
    facts_ = facts;
    facts_.extent = {base.width, base.height};
    facts_.levels = views_[0].size();
    facts_.format = base.format;
  }

  Result<ImageView> tile(const TileId& tile, Bytes& /*buffer*/) const override {
    const TileRect rect = facts_.pyramid().rect(tile);
    return views_[facts_.image_of(tile)][tile.level].window(rect.x, rect.y, rect.width,
                                                            rect.height);
  }

 private:
  std::vector<std::vector<ImageView>> views_;
  Chains images_;
  Pages pages_;
};

// Stands in for a file.
class MemoryReader final : public sources::ImageReader {
 public:
  explicit MemoryReader(ImageView image)
      : image_(image),
        info_{.width = image.width, .height = image.height, .format = image.format} {}

  const sources::SourceInfo& info() const override { return info_; }
  Status start(const sources::Surface& /*surface*/, sources::Treatment /*treatment*/) override {
    next_row_ = 0;
    return {};
  }
  Status read(MutableImageView rows) override {
    const ImageView from = image_.window(0, next_row_, rows.width, rows.height);
    next_row_ += rows.height;
    if (from.format != rows.format) return encode_blocks(from, rows, 0);
    copy_image(from, rows);
    return {};
  }

 private:
  ImageView image_;
  sources::SourceInfo info_;
  uint32_t next_row_ = 0;
};

Result<Image> texels_of(ImageView blocks) {
  Image texels(blocks.width, blocks.height);
  MIPSTREAM_TRY(decode_blocks(blocks, texels.mutable_view()));
  return texels;
}

Result<bool> uses_alpha(ImageView level) {
  if (traits(level.format).channels < 4 && level.format != Format::kBc1) return false;
  if (!traits(level.format).compressed()) return !is_opaque(level);
  constexpr uint32_t kStripRows = 64;
  for (uint32_t y = 0; y < level.height; y += kStripRows) {
    const uint32_t rows = std::min(kStripRows, level.height - y);
    MIPSTREAM_ASSIGN(const Image strip, texels_of(level.window(0, y, level.width, rows)));
    if (!is_opaque(strip.view())) return true;
  }
  return false;
}

Result<std::unique_ptr<TileSource>> own_chains(SourceFacts facts, Chains chains) {
  std::vector<std::vector<ImageView>> views;
  for (const std::vector<Image>& chain : chains) {
    views.push_back(views_of(chain));
    for (size_t level = 0; level < chain.size() && !facts.has_alpha; ++level) {
      MIPSTREAM_ASSIGN(facts.has_alpha, uses_alpha(chain[level].view()));
    }
  }
  return std::unique_ptr<TileSource>(
      std::make_unique<ChainSource>(facts, std::move(views), std::move(chains), Pages()));
}

Result<std::unique_ptr<TileSource>> load_blocks(sources::ImageReader& reader,
                                                const ReadingPlan& plan) {
  if (plan.flip_y || plan.preparation == ReadingPlan::Preparation::kMaskFromAlpha) {
    return Error{ErrorCode::kUnsupported,
                 plan.flip_y ? "blocks that are sent unchanged cannot be flipped"
                             : "blocks that are sent unchanged cannot move a mask out of alpha"};
  }
  const sources::SourceInfo& info = reader.info();
  Chains chains(plan.facts.images());
  for (uint32_t image = 0; image < chains.size(); ++image) {
    for (uint32_t level = 0; level < info.levels; ++level) {
      const sources::Surface surface = {image / info.faces, image % info.faces, level};
      MIPSTREAM_ASSIGN(chains[image].emplace_back(),
                       sources::read_surface(reader, surface, plan.treatment, *info.blocks));
    }
  }
  return own_chains(plan.facts, std::move(chains));
}

Result<std::unique_ptr<TileSource>> load(sources::ImageReader& reader, const LoadOptions& options) {
  const sources::SourceInfo& info = reader.info();
  if (info.layers > kMaxLayers) {
    return Error{ErrorCode::kTooLarge, "it has " + std::to_string(info.layers) +
                                           " layers, and the limit is " +
                                           std::to_string(kMaxLayers)};
  }
  MIPSTREAM_ASSIGN(const ReadingPlan plan, plan_reading(reader, options));
  if (options.keep_blocks && info.blocks) return load_blocks(reader, plan);
  MIPSTREAM_ASSIGN(auto source, build_tiled_pyramid(reader, plan, options));
  if (info.levels > 1) return source;
  return with_kept_coverage(std::move(source), options.meaning.alpha_cutoff.value_or(0));
}

}  // namespace

uint32_t coarse_level(const Pyramid& pyramid) {
  constexpr uint64_t kSmallTexels = 1 << 19;
  const uint32_t most = std::min(2U, pyramid.levels() - 1);
  uint32_t level = 0;
  while (level < most && pyramid.extent(level).area() > kSmallTexels) ++level;
  return level;
}

uint64_t SourceFacts::bytes(uint32_t finest_level) const {
  uint64_t sum = 0;
  for (uint32_t level = finest_level; level < levels; ++level) {
    const Extent size = pyramid().extent(level);
    sum += traits(format).image_bytes(size.width, size.height);
  }
  return sum * images();
}

Result<std::unique_ptr<TileSource>> load_source(const sources::File& file,
                                                const LoadOptions& options) {
  MIPSTREAM_ASSIGN(const auto reader, sources::open_image(file, options.max_texels));
  return load(*reader, options);
}

Result<std::unique_ptr<TileSource>> load_source(ImageView image, const LoadOptions& options) {
  const FormatTraits& layout = traits(image.format);
  if (layout.compressed() || layout.channels != 4 || image.width == 0 || image.height == 0) {
    return Error{ErrorCode::kInvalidArgument, "the image is empty, or is not RGBA texels"};
  }
  MemoryReader reader(image);
  return load(reader, options);
}

Result<std::unique_ptr<TileSource>> source_from_image(ImageView image, unsigned threads) {
  if (image.format != Format::kRgba8 || image.width == 0 || image.height == 0) {
    return Error{ErrorCode::kInvalidArgument, "the image is empty, or is not RGBA8"};
  }
  const Pyramid pyramid({image.width, image.height});
  MIPSTREAM_ASSIGN(Pages pages, Pages::allocate(4 * (pyramid.texels() - pyramid.extent(0).area())));
  uint8_t* unused = pages.data();
  std::vector<ImageView> levels = {image};
  std::atomic<bool> has_alpha = pyramid.levels() == 1 && !is_opaque(image);
  for (uint32_t level = 1; level < pyramid.levels(); ++level) {
    const ImageView fine = levels.back();
    const auto width = static_cast<uint32_t>(pyramid.extent(level).width);
    const auto height = static_cast<uint32_t>(pyramid.extent(level).height);
    const MutableImageView coarse = {unused, width, height, size_t{width} * 4};
    unused += coarse.stride * height;
    const uint32_t strip_rows = std::max(1U, (64U << 10) / width);
    const auto filter_strip = [&](size_t strip, unsigned /*worker*/) {
      const uint32_t end = std::min<uint64_t>(height, (strip + 1) * strip_rows);
      for (uint32_t y = strip * strip_rows; y < end; ++y) {
        downsample_row({}, fine, y, coarse.row(y));
        const MipFootprint rows = mip_footprint(fine.height, y);
        // While the rows are in the cache.
        if (level == 1 && !has_alpha &&
            !is_opaque(fine.window(0, rows.first, fine.width, rows.count))) {
          has_alpha = true;
        }
      }
      return Status();
    };
    MIPSTREAM_TRY(parallel_for((height + strip_rows - 1) / strip_rows, threads, filter_strip));
    levels.push_back(coarse);
  }
  return std::unique_ptr<TileSource>(std::make_unique<ChainSource>(
      SourceFacts{.has_alpha = has_alpha}, std::vector(1, levels), Chains(), std::move(pages)));
}

Result<std::unique_ptr<TileSource>> source_from_chains(Chains faces, bool srgb) {
  if (faces.size() != 1 && faces.size() != 6) {
    return Error{ErrorCode::kInvalidArgument, "a texture has one face or six"};
  }
  for (const std::vector<Image>& chain : faces) {
    MIPSTREAM_TRY(check_mip_levels(views_of(chain)));
    const Image& first = faces[0][0];
    if (faces.size() == 6 && (chain.size() != faces[0].size() || chain[0].format != first.format ||
                              chain[0].width != first.width || chain[0].height != first.width)) {
      return Error{ErrorCode::kInvalidArgument, "a cube's faces must be square and alike"};
    }
  }
  const SourceFacts facts = {.faces = static_cast<uint32_t>(faces.size()), .srgb = srgb};
  return own_chains(facts, std::move(faces));
}

}  // namespace mipstream::transcode

#include "server/transcode/tile_source.h"

#include <algorithm>
#include <atomic>

#include "common/blocks/blocks.h"
#include "common/core/parallel.h"
#include "common/files/dds.h"
#include "common/mips/downsample.h"
#include "server/sources/file_type.h"
#include "server/sources/image_reader.h"
#include "server/transcode/scratch.h"
#include "server/transcode/tiled_pyramid.h"

namespace mipstream::transcode {
namespace {

using Chains = std::vector<std::vector<Image>>;

// Levels that lie whole in memory: in `images`, in `pages`, or with the caller.
class ChainSource final : public TileSource {
 public:
  ChainSource(std::vector<std::vector<ImageView>> faces, bool srgb, bool has_alpha, Chains images,
              Pages pages)
      : faces_(std::move(faces)), images_(std::move(images)), pages_(std::move(pages)) {
    const ImageView base = faces_[0][0];
    facts_ = {{base.width, base.height},
              static_cast<uint32_t>(faces_[0].size()),
              static_cast<uint32_t>(faces_.size()),
              base.format,
              srgb,
              has_alpha};
  }

  Result<ImageView> tile(const TileId& tile, Bytes& /*buffer*/) const override {
    const TileRect rect = facts_.pyramid().rect(tile);
    return faces_[tile.face][tile.level].window(rect.x, rect.y, rect.width, rect.height);
  }

 private:
  std::vector<std::vector<ImageView>> faces_;
  Chains images_;
  Pages pages_;
};

Result<Image> texels_of(ImageView blocks) {
  Image texels(blocks.width, blocks.height);
  MIPSTREAM_TRY(decode_blocks(blocks, texels.mutable_view()));
  return texels;
}

Result<bool> uses_alpha(ImageView level) {
  if (level.format == Format::kRgba8) return !is_opaque(level);
  constexpr uint32_t kStripRows = 64;
  for (uint32_t y = 0; y < level.height; y += kStripRows) {
    const uint32_t rows = std::min(kStripRows, level.height - y);
    MIPSTREAM_ASSIGN(const Image strip, texels_of(level.window(0, y, level.width, rows)));
    if (!is_opaque(strip.view())) return true;
  }
  return false;
}

Result<std::unique_ptr<TileSource>> load_dds(const sources::File& file,
                                             const LoadOptions& options) {
  // One byte a texel, and the mips.
  if (file.size() > 2 * options.max_texels + 1024) {
    return Error{ErrorCode::kTooLarge, "the file is too large for the limit of " +
                                           std::to_string(options.max_texels) + " texels"};
  }
  MIPSTREAM_ASSIGN(const Bytes bytes, file.read_up_to(0, file.size()));
  MIPSTREAM_ASSIGN(DdsTexture dds, read_dds(bytes));
  MIPSTREAM_TRY(sources::check_texel_limit(dds.faces[0][0].width, dds.faces[0][0].height,
                                           options.max_texels));
  if (!options.keep_blocks) {
    for (std::vector<Image>& chain : dds.faces) {
      for (Image& level : chain) {
        MIPSTREAM_ASSIGN(level, texels_of(level.view()));
      }
      if (chain.size() == 1) chain = mip_chain(std::move(chain[0]));
    }
  }
  return source_from_chains(std::move(dds.faces), dds.srgb);
}

}  // namespace

uint64_t SourceFacts::bytes() const {
  uint64_t sum = 0;
  for (uint32_t level = 0; level < levels; ++level) {
    const Extent size = pyramid().extent(level);
    sum += traits(format).image_bytes(size.width, size.height);
  }
  return sum * faces;
}

Result<std::unique_ptr<TileSource>> load_source(const sources::File& file,
                                                const LoadOptions& options) {
  MIPSTREAM_ASSIGN(const sources::FileType type, sources::type_of(file));
  if (type == sources::FileType::kDds) return load_dds(file, options);
  MIPSTREAM_ASSIGN(const auto reader, sources::open_image(file, options.max_texels));
  return build_tiled_pyramid(*reader, options);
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
      std::vector(1, levels), true, has_alpha, Chains(), std::move(pages)));
}

Result<std::unique_ptr<TileSource>> source_from_chains(Chains faces, bool srgb) {
  if (faces.size() != 1 && faces.size() != 6) {
    return Error{ErrorCode::kInvalidArgument, "a texture has one face or six"};
  }
  std::vector<std::vector<ImageView>> views;
  bool has_alpha = false;
  for (const std::vector<Image>& chain : faces) {
    views.push_back(views_of(chain));
    MIPSTREAM_TRY(check_mip_levels(views.back()));
    const Image& first = faces[0][0];
    if (faces.size() == 6 && (chain.size() != faces[0].size() || chain[0].format != first.format ||
                              chain[0].width != first.width || chain[0].height != first.width)) {
      return Error{ErrorCode::kInvalidArgument, "a cube's faces must be square and alike"};
    }
    for (size_t level = 0; level < chain.size() && !has_alpha; ++level) {
      MIPSTREAM_ASSIGN(has_alpha, uses_alpha(chain[level].view()));
    }
  }
  return std::unique_ptr<TileSource>(
      std::make_unique<ChainSource>(std::move(views), srgb, has_alpha, std::move(faces), Pages()));
}

}  // namespace mipstream::transcode

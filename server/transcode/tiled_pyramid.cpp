#include "server/transcode/tiled_pyramid.h"

#include <algorithm>
#include <optional>

#include "common/mips/downsample.h"
#include "server/transcode/scratch.h"

namespace mipstream::transcode {
namespace {

constexpr uint32_t kStripRows = 16;

// Images follow each other, in each its levels from the finest, and in each level its tiles in
// rows, each tightly packed.
class TiledPyramid final : public TileSource {
 public:
  TiledPyramid(const ReadingPlan& plan, bool coarse_only)
      : plan_(plan), texel_bytes_(traits(plan.facts.format).block_bytes) {
    facts_ = plan.facts;
    if (coarse_only) finest_level_ = coarse_level(facts_.pyramid());
    for (uint32_t level = 0; level < facts_.levels; ++level) {
      level_offsets_.push_back(image_bytes_);
      if (level >= finest_level_)
        image_bytes_ += facts_.pyramid().extent(level).area() * texel_bytes_;
    }
  }

  Status build(sources::ImageReader& reader, const LoadOptions& options) {
    if (facts_.bytes(finest_level_) > options.max_memory_bytes) {
      MIPSTREAM_ASSIGN(file_, ScratchFile::create(options.scratch_folder));
    } else {
      MIPSTREAM_ASSIGN(pages_, Pages::allocate(facts_.bytes(finest_level_)));
    }
    const uint32_t authored = reader.info().levels;
    for (uint32_t image = 0; image < facts_.images(); ++image) {
      for (uint32_t level = 0; level < authored; ++level) {
        MIPSTREAM_TRY(
            reader.start({image / facts_.faces, image % facts_.faces, level}, plan_.treatment));
        const uint32_t end = level + 1 == authored ? facts_.levels : level + 1;
        const auto progress = [&](double part) {
          if (!options.progress) return Status();
          return options.progress((image + (level == 0 ? part : 1)) / facts_.images());
        };
        MIPSTREAM_TRY(fill(start_levels(image, level, end), reader, progress));
      }
    }
    return {};
  }

  Result<ImageView> tile(const TileId& tile, Bytes& buffer) const override {
    const TileRect rect = facts_.pyramid().rect(tile);
    const uint64_t width = facts_.pyramid().extent(tile.level).width;
    const uint64_t offset = level_offset(facts_.image_of(tile), tile.level) +
                            (rect.y * width + rect.x * rect.height) * texel_bytes_;
    ImageView view = {nullptr, rect.width, rect.height, rect.width * texel_bytes_, facts_.format};
    if (file_) {
      MIPSTREAM_ASSIGN(const ByteSpan bytes,
                       file_->read(offset, view.stride * rect.height, buffer));
      view.data = bytes.data();
    } else {
      view.data = pages_.data() + offset;
    }
    return view;
  }

  bool on_disk() const override { return file_.has_value(); }

 private:
  // One level while it is built. Its rows are counted as they arrive, before any flip.
  struct Level {
    bool kept = false;
    uint64_t offset = 0;
    uint32_t height = 0;
    uint32_t next_row = 0;
    Image recent;  // a ring of the last rows, which the next level filters
    Bytes stripe;  // the row of tiles that is being filled, if it is bound for the file

    uint8_t* row(uint32_t y) { return recent.mutable_view().row(y % recent.height); }
  };

  uint64_t level_offset(uint32_t image, uint32_t level) const {
    return image * image_bytes_ + level_offsets_[level];
  }

  std::vector<Level> start_levels(uint32_t image, uint32_t first, uint32_t end) const {
    std::vector<Level> levels;
    for (uint32_t level = first; level < end; ++level) {
      const Extent size = facts_.pyramid().extent(level);
      const auto height = static_cast<uint32_t>(size.height);
      const uint32_t ring_rows = std::min(height, level == first ? 2 * kStripRows : 3);
      const bool kept = level >= finest_level_;
      const size_t stripe_rows = kept && file_ ? std::min(height, kTileSize) : 0;
      levels.push_back({kept, level_offset(image, level), height, 0,
                        Image(size.width, ring_rows, facts_.format),
                        Bytes(size.width * stripe_rows * texel_bytes_)});
    }
    return levels;
  }

  // Reads the first of the levels, and filters the others from it.
  Status fill(std::vector<Level> levels, sources::ImageReader& reader, const Progress& progress) {
    Image& recent = levels[0].recent;
    const uint32_t height = levels[0].height;
    for (uint32_t y = 0; y < height; y += kStripRows) {
      const MutableImageView strip = recent.mutable_view().window(
          0, y % recent.height, recent.width, std::min(kStripRows, height - y));
      MIPSTREAM_TRY(reader.read(strip));
      plan_.prepare(strip);
      facts_.has_alpha = facts_.has_alpha || !is_opaque(strip);
      for (uint32_t row = 0; row < strip.height; ++row) MIPSTREAM_TRY(take_row(levels));
      MIPSTREAM_TRY(progress(1.0 * y / height));
    }
    return {};
  }

  // Stores the first level's next row, and each coarser row that it completes.
  Status take_row(std::vector<Level>& levels) {
    for (uint32_t index = 0;; ++index) {
      Level& fine = levels[index];
      if (fine.kept) MIPSTREAM_TRY(store_row(fine));
      ++fine.next_row;
      if (index + 1 == levels.size()) return {};
      Level& coarse = levels[index + 1];
      const MipFootprint rows = mip_footprint(fine.height, coarse.next_row);
      if (rows.first + rows.count != fine.next_row) return {};
      downsample_row({facts_.role, facts_.srgb}, facts_.format,
                     {fine.row(rows.first), fine.row(rows.first + 1), fine.row(rows.first + 2)},
                     rows, fine.recent.width, coarse.row(coarse.next_row));
    }
  }

  Status store_row(Level& level) {
    const uint32_t y = plan_.flip_y ? level.height - 1 - level.next_row : level.next_row;
    const uint32_t within = y % kTileSize;
    const uint32_t top = y - within;
    const size_t rows = std::min(kTileSize, level.height - top);
    const size_t width = level.recent.width;
    const uint64_t offset = level.offset + top * width * texel_bytes_;
    const uint8_t* from = level.row(level.next_row);
    uint8_t* stripe = file_ ? level.stripe.data() : pages_.data() + offset;
    for (size_t x = 0; x < width; x += kTileSize) {
      const size_t columns = std::min<size_t>(kTileSize, width - x);
      std::memcpy(stripe + (x * rows + within * columns) * texel_bytes_, from + x * texel_bytes_,
                  columns * texel_bytes_);
    }
    if (!file_ || within != (plan_.flip_y ? 0 : rows - 1)) return {};
    return file_->write(offset, {stripe, width * rows * texel_bytes_});
  }

  const ReadingPlan plan_;
  const size_t texel_bytes_;
  std::vector<uint64_t> level_offsets_;  // within an image
  uint64_t image_bytes_ = 0;
  Pages pages_;
  std::optional<ScratchFile> file_;
};

}  // namespace

Result<std::unique_ptr<TileSource>> build_tiled_pyramid(sources::ImageReader& reader,
                                                        const ReadingPlan& plan,
                                                        const LoadOptions& options) {
  // A cut-out's mips are bent to the coverage of level 0, which must be there to count.
  const bool coarse_only = options.coarse_only && options.meaning.alpha_cutoff.value_or(0) == 0;
  auto pyramid = std::make_unique<TiledPyramid>(plan, coarse_only);
  MIPSTREAM_TRY(pyramid->build(reader, options));
  return std::unique_ptr<TileSource>(std::move(pyramid));
}

}  // namespace mipstream::transcode

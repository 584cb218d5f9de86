#include "server/transcode/tiled_pyramid.h"

#include <algorithm>
#include <optional>

#include "common/mips/downsample.h"
#include "server/transcode/scratch.h"

namespace mipstream::transcode {
namespace {

constexpr size_t kTexelBytes = 4;
constexpr uint32_t kStripRows = 16;

// Levels follow each other from the finest, and their tiles in rows, each tightly packed.
class TiledPyramid final : public TileSource {
 public:
  Status build(sources::ImageReader& reader, const LoadOptions& options) {
    facts_.extent = {reader.width(), reader.height()};
    facts_.levels = Pyramid(facts_.extent).levels();
    if (facts_.bytes() > options.max_memory_bytes) {
      MIPSTREAM_ASSIGN(file_, ScratchFile::create(options.scratch_folder));
    } else {
      MIPSTREAM_ASSIGN(pages_, Pages::allocate(facts_.bytes()));
    }
    std::vector<Level> levels = lay_out_levels();

    Image& recent = levels[0].recent;
    for (uint32_t y = 0; y < reader.height(); y += kStripRows) {
      const MutableImageView strip = recent.mutable_view().window(
          0, y % recent.height, recent.width, std::min(kStripRows, reader.height() - y));
      MIPSTREAM_TRY(reader.read(strip));
      facts_.has_alpha = facts_.has_alpha || !is_opaque(strip);
      for (uint32_t row = 0; row < strip.height; ++row) MIPSTREAM_TRY(take_row(levels));
      if (options.progress) MIPSTREAM_TRY(options.progress(1.0 * y / reader.height()));
    }
    return {};
  }

  Result<ImageView> tile(const TileId& tile, Bytes& buffer) const override {
    const TileRect rect = facts_.pyramid().rect(tile);
    const uint64_t offset = stripe_offset(tile.level, rect.y) + rect.x * rect.height * kTexelBytes;
    ImageView view = {nullptr, rect.width, rect.height, rect.width * kTexelBytes};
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
  // One level while it is built.
  struct Level {
    uint32_t height = 0;
    uint32_t next_row = 0;
    Image recent;  // a ring of the last rows, which the next level filters
    Bytes stripe;  // the row of tiles that is being filled, if it is bound for the file

    uint8_t* row(uint32_t y) { return recent.mutable_view().row(y % recent.height); }
  };

  std::vector<Level> lay_out_levels() {
    std::vector<Level> levels;
    uint64_t offset = 0;
    for (uint32_t level = 0; level < facts_.levels; ++level) {
      const Extent size = facts_.pyramid().extent(level);
      const auto height = static_cast<uint32_t>(size.height);
      const uint32_t ring_rows = std::min(height, level == 0 ? 2 * kStripRows : 3);
      const size_t stripe_rows = file_ ? std::min(height, kTileSize) : 0;
      levels.push_back(
          {height, 0, Image(size.width, ring_rows), Bytes(size.width * stripe_rows * kTexelBytes)});
      level_offsets_.push_back(offset);
      offset += size.area() * kTexelBytes;
    }
    return levels;
  }

  uint64_t stripe_offset(uint32_t level, uint64_t top) const {
    return level_offsets_[level] + top * facts_.pyramid().extent(level).width * kTexelBytes;
  }

  // Stores level 0's next row, and each coarser row that it completes.
  Status take_row(std::vector<Level>& levels) {
    for (uint32_t index = 0;; ++index) {
      Level& fine = levels[index];
      MIPSTREAM_TRY(store_row(index, fine));
      ++fine.next_row;
      if (index + 1 == levels.size()) return {};
      Level& coarse = levels[index + 1];
      const MipFootprint rows = mip_footprint(fine.height, coarse.next_row);
      if (rows.first + rows.count != fine.next_row) return {};
      downsample_row({}, facts_.format,
                     {fine.row(rows.first), fine.row(rows.first + 1), fine.row(rows.first + 2)},
                     rows, fine.recent.width, coarse.row(coarse.next_row));
    }
  }

  Status store_row(uint32_t index, Level& level) {
    const uint32_t within = level.next_row % kTileSize;
    const uint32_t top = level.next_row - within;
    const size_t rows = std::min(kTileSize, level.height - top);
    const size_t width = level.recent.width;
    const uint8_t* from = level.row(level.next_row);
    uint8_t* stripe = file_ ? level.stripe.data() : pages_.data() + stripe_offset(index, top);
    for (size_t x = 0; x < width; x += kTileSize) {
      const size_t columns = std::min<size_t>(kTileSize, width - x);
      std::memcpy(stripe + (x * rows + within * columns) * kTexelBytes, from + x * kTexelBytes,
                  columns * kTexelBytes);
    }
    if (!file_ || within + 1 < rows) return {};
    return file_->write(stripe_offset(index, top), {stripe, width * rows * kTexelBytes});
  }

  std::vector<uint64_t> level_offsets_;
  Pages pages_;
  std::optional<ScratchFile> file_;
};

}  // namespace

Result<std::unique_ptr<TileSource>> build_tiled_pyramid(sources::ImageReader& reader,
                                                        const LoadOptions& options) {
  auto pyramid = std::make_unique<TiledPyramid>();
  MIPSTREAM_TRY(pyramid->build(reader, options));
  return std::unique_ptr<TileSource>(std::move(pyramid));
}

}  // namespace mipstream::transcode

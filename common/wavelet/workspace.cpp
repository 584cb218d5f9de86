#include "common/wavelet/workspace.h"

#include <cstring>

namespace mipstream::wavelet {
namespace {

void empty_band(BandStore& band, uint32_t level) {
  const ptrdiff_t values = value_stride(level);
  const ptrdiff_t activities = activity_stride(level);
  int16_t* const first_value = band.values.data();
  uint8_t* const first_activity = band.activities.data();
  const uint32_t count = band.block_count;
  for (uint32_t index = 0; index < count; ++index) {
    const ptrdiff_t top = band.blocks[index] / 8 * kBlockHeight;
    const ptrdiff_t column = band.blocks[index] % 8;
    for (ptrdiff_t row = 0; row < kBlockHeight; ++row) {
      std::memset(first_value + (top + row) * values + column * kBlockWidth, 0, 2 * kBlockWidth);
      std::memset(first_activity + (top + row) * activities + column * kBlockPairs, 0, kBlockPairs);
    }
  }
  band.block_count = 0;
  band.flags = {};
}

}  // namespace

void GainPicks::set(const Gains& gains) {
  for (size_t row = 0; row < kMaxCells; ++row) {
    for (size_t column = 0; column < kMaxCells; ++column) {
      const auto pick = static_cast<uint16_t>(0x0100 + 0x0202 * gains[row][column]);
      std::fill_n(&rows_[0][row][8 * column], 8, pick);
      std::fill_n(&rows_[1][row][4 * column], 4, pick);
      std::fill_n(&rows_[2][row][2 * column], 2, pick);
    }
  }
}

void Workspace::prepare(const TileLayout& layout, uint32_t plane_count) {
  for (uint32_t plane = 0; plane < plane_count; ++plane) {
    for (uint32_t index = 0; index < layout.bands(); ++index) {
      const uint32_t level = layout.band(index).level;
      BandStore& store = band(layout, {plane, index});
      if (store.values.data() == nullptr) {
        store.values = make_values(level);
        store.activities = {activity_stride(level), kTileSize >> level};
      }
      if (store.block_count != 0) empty_band(store, level);
      PaddedArray<int16_t>& means = planes[plane].means[level];
      if (means.data() == nullptr) means = make_values(level);
    }
  }
}

}  // namespace mipstream::wavelet

// The scratch memory of the SIMD decoder and encoder, for one tile.
//
// Every array has spare rows above and below, and spare columns that are also the left margin of
// the next row. So kernels load neighbours and whole vectors with no test for an edge.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "common/core/limits.h"
#include "common/wavelet/model.h"

namespace mipstream::wavelet {

// The most 16-bit lanes that a kernel uses: one AVX-512 register.
inline constexpr size_t kMaxVector = 32;
inline constexpr size_t kMaxBandSize = kTileSize / 2;
inline constexpr size_t kMaxBandPairs = kMaxBandSize / 2;
inline constexpr size_t kMaxBlockRows = kMaxBandSize / kBlockHeight;
inline constexpr size_t kMaxBlocks = kMaxBlockRows * (kMaxBandSize / kBlockWidth);

constexpr ptrdiff_t value_stride(uint32_t level) {
  return std::max<ptrdiff_t>(kTileSize >> level, kMaxVector) + kMaxVector;
}
constexpr ptrdiff_t activity_stride(uint32_t level) {
  return std::max<ptrdiff_t>(kMaxBandSize >> level, kBlockPairs) + kBlockPairs;
}

// Zeroed rows that start on a cache line, with margins.
template <typename T>
class PaddedArray {
 public:
  PaddedArray() = default;
  PaddedArray(ptrdiff_t stride, size_t rows) : storage_(stride * (rows + 4) + 4 * kCacheLine) {
    T* first = storage_.data() + 2 * stride + kCacheLine;
    origin_ = first - reinterpret_cast<uintptr_t>(first) % kCacheLine / sizeof(T);
  }
  PaddedArray(PaddedArray&&) noexcept = default;
  PaddedArray& operator=(PaddedArray&&) noexcept = default;

  T* data() const { return origin_; }

 private:
  static constexpr size_t kCacheLine = 64;
  std::vector<T> storage_;
  T* origin_ = nullptr;
};

inline PaddedArray<int16_t> make_values(uint32_t level) {
  return {value_stride(level), kTileSize >> level};
}

// A bit for each block of a band, a byte to a row.
using BlockFlags = std::array<uint8_t, kMaxBlockRows>;

// Values and activities are zero outside the listed blocks, so a tile pays only for what it codes.
struct BandStore {
  PaddedArray<int16_t> values;
  PaddedArray<uint8_t> activities;
  BlockFlags flags = {};
  // The flagged blocks in order, each as row * 8 + column.
  std::array<uint8_t, kMaxBlocks> blocks = {};
  uint32_t block_count = 0;
};

struct PlaneStore {
  // By level - 1 and orientation.
  std::array<std::array<BandStore, 4>, kMaxLevels> bands;
  // By level: the decoded means that the level's details refine. Level 0 is the tile's samples.
  std::array<PaddedArray<int16_t>, kMaxLevels + 1> means;

  BandStore& band(uint32_t level, Orientation orientation) { return bands[level - 1][orientation]; }
  const BandStore& band(uint32_t level, Orientation orientation) const {
    return bands[level - 1][orientation];
  }
};

// An array for each plane of a tile.
using PlanePointers = std::array<int16_t*, kMaxPlanes>;

// For each value of a band, the byte shuffle that picks its cell's entry from a Steps. A tile with
// no gains leaves stale ones, which is harmless: all its entries are equal.
class GainPicks {
 public:
  GainPicks() { set({}); }

  void set(const Gains& gains);
  const uint16_t* row(uint32_t level, size_t y) const {
    return level > kMaxGainLevel ? rows_[0][0].data()
                                 : rows_[level - 1][y << level >> kCellShift].data();
  }

 private:
  std::array<std::array<std::array<uint16_t, kMaxBandSize>, kMaxCells>, kMaxGainLevel> rows_;
};

struct Workspace {
  // Allocates what the tile needs and earlier ones did not, and empties every band.
  void prepare(const TileLayout& layout, uint32_t plane_count);
  BandStore& band(const TileLayout& layout, BandId id) {
    const Band shape = layout.band(id.band);
    return planes[id.plane].band(shape.level, shape.orientation);
  }

  std::array<PlaneStore, kMaxPlanes> planes;
  GainPicks gains;
};

}  // namespace mipstream::wavelet

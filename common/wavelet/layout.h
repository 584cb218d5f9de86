// The shape of a wavelet payload: its bands, their order, and its header. proto/wavelet.md is the
// spec.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>

#include "common/core/bytes.h"
#include "common/core/format.h"
#include "common/core/result.h"

namespace mipstream::wavelet {

inline constexpr uint32_t kMaxPlanes = 4;
inline constexpr uint32_t kAlphaPlane = 3;
inline constexpr uint32_t kMaxLevels = 6;
inline constexpr uint32_t kMaxBands = 1 + 3 * kMaxLevels;
// Lossy 8-bit planes count in eighths, which keeps the lifting steps' rounding out of the picture.
inline constexpr int kFractionBits = 3;
// Lossy deep planes keep 12 bits: the most whose differences cannot overflow 16.
inline constexpr int kMaxUnormSample = 4095;
inline constexpr int kMaxHalfSample = 0x7BFF >> 3;

// These two are stored in the header.
enum class Depth : uint8_t { kUnorm8 = 0, kUnorm16 = 1, kHalf = 3 };
enum class ColorTransform : uint8_t { kNone = 0, kOrthogonal = 1, kReversible = 2 };

// Unset for a format that the codec does not code.
std::optional<Depth> depth_of(Format format);
inline size_t texel_bytes(Depth depth) { return depth == Depth::kUnorm8 ? 4 : 8; }
inline uint16_t opaque(Depth depth) {
  return depth == Depth::kUnorm8 ? 255 : depth == Depth::kHalf ? 0x3C00 : 0xFFFF;
}
// The bytes that a key chunk takes for every texel of its parent: a half, and opaque.
inline uint64_t flat_parent(Depth depth) {
  return depth == Depth::kUnorm8 ? 0xFF808080FF808080
         : depth == Depth::kHalf ? 0x3C00380038003800
                                 : 0xFFFF800080008000;
}

// All-zero blocks are skipped. A block's row is eight pairs: one AVX2 register of rANS lanes.
inline constexpr uint32_t kBlockWidth = 16;
inline constexpr uint32_t kBlockPairs = kBlockWidth / 2;
inline constexpr uint32_t kBlockHeight = 4;
// A band is coded in four passes, each over one row of every block, so that no pair's context
// lies in its own pass.
inline constexpr std::array<uint32_t, kBlockHeight> kPassRows = {0, 2, 1, 3};

// A tile may scale its colour steps by a gain for each cell of texels, to hide error in busy areas.
inline constexpr uint32_t kCellShift = 4;
inline constexpr uint32_t kMaxCells = 16;  // on a side
inline constexpr uint32_t kMaxGainLevel = 3;
// In 1/64, a third of an octave apart.
inline constexpr std::array<uint32_t, 8> kGainScales = {32, 40, 51, 64, 81, 102, 128, 161};
inline constexpr uint8_t kUnitGain = 3;
using Gains = std::array<std::array<uint8_t, kMaxCells>, kMaxCells>;  // by row and column
// A band's step under each gain.
using Steps = std::array<uint16_t, kGainScales.size()>;

// HL holds left minus right, and LH top minus bottom.
enum Orientation : uint8_t { kHL, kLH, kHH, kLL };

struct Band {
  uint32_t level = 0;  // 1 is the finest
  Orientation orientation = kLL;
  uint32_t width = 0;
  uint32_t height = 0;

  uint32_t pairs_wide() const { return (width + 1) / 2; }
  uint32_t block_columns() const { return (width + kBlockWidth - 1) / kBlockWidth; }
  uint32_t block_rows() const { return (height + kBlockHeight - 1) / kBlockHeight; }
  uint32_t blocks() const { return block_columns() * block_rows(); }
};

struct TileLayout {
  TileLayout(uint32_t columns, uint32_t rows, bool has_parent);

  uint32_t bands() const { return 1 + 3 * levels; }
  // In coding order: LL, then HL, LH and HH of each level from the coarsest.
  Band band(uint32_t index) const;
  uint32_t index(uint32_t level, Orientation orientation) const {
    return orientation == kLL ? 0 : 1 + 3 * (levels - level) + orientation;
  }
  uint32_t width_at(uint32_t level) const { return ((width - 1) >> level) + 1; }
  uint32_t height_at(uint32_t level) const { return ((height - 1) >> level) + 1; }

  uint32_t cell_columns() const { return width_at(kCellShift); }
  uint32_t cell_rows() const { return height_at(kCellShift); }

  uint32_t width;
  uint32_t height;
  bool refines;
  uint32_t levels;
};

// A band's mode tells how busy it is. It picks tables, and whether blocks have flags.
inline constexpr uint8_t kEmptyMode = 0;
inline constexpr uint8_t kLastFlaggedMode = 4;
inline constexpr uint8_t kLastMode = 7;
inline bool has_flags(const Band& band, uint8_t mode) {
  return mode <= kLastFlaggedMode && band.blocks() > 1;
}

// How texels become planes of samples.
struct PlaneCoding {
  Depth depth = Depth::kUnorm8;
  ColorTransform transform = ColorTransform::kOrthogonal;
  // Grey; red and green; colour; or colour and alpha.
  uint32_t planes = 3;
  // An exact plane holds the texels' own bits, and has a step of 1.
  bool exact_color = false;
  bool exact_alpha = false;

  bool exact(uint32_t plane) const { return plane == kAlphaPlane ? exact_alpha : exact_color; }
};

struct Header : PlaneCoding {
  // In 1/32 of a plane's step: for HH of level 1, for level 2, and for the rest.
  std::array<uint8_t, 3> step_ratios = {};
  std::array<uint16_t, kMaxPlanes> steps = {};
  std::array<std::array<uint8_t, kMaxBands>, kMaxPlanes> modes = {};
  bool has_gains = false;

  // Whether any band of the plane has values.
  bool coded(uint32_t plane) const { return modes[plane] != std::array<uint8_t, kMaxBands>{}; }
  bool has_stream() const { return coded(0) || coded(1) || coded(2) || coded(3); }
  uint32_t step(uint32_t plane, const Band& band) const;
  Steps steps_by_gain(uint32_t plane, const Band& band) const;
};

// Leaves `payload` at the entropy stream.
Result<Header> read_header(ByteSpan& payload, const TileLayout& layout, Depth depth);
void write_header(const Header& header, const TileLayout& layout, Bytes& out);

}  // namespace mipstream::wavelet

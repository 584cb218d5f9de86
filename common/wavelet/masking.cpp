#include "common/wavelet/masking.h"

#include <bit>
#include <cmath>

#include "common/wavelet/workspace.h"

namespace mipstream::wavelet {
namespace {

constexpr uint32_t kPatch = 4;
constexpr uint32_t kPatchesPerCell = (1 << kCellShift) / kPatch;
// Variances are of 8-bit codes. Below about this one, calm is calm.
constexpr float kVarianceFloor = 6;
// The log2 of the variance that gets a gain of 1, and its rise for each of the first mip levels,
// which are busier than level 0 and must not fall behind it.
constexpr float kNeutralLog = 5.3F;
constexpr float kNeutralRise = 0.5F;
// Gains for each doubling of the variance: the step grows as the deviation to the power 0.6.
constexpr float kStrength = 0.9F;

// Straight between powers of two, and the same on every machine.
float rough_log2(float value) {
  return static_cast<float>(std::bit_cast<int32_t>(value)) / (1 << 23) - 127;
}

// Adds each patch's log variance to its cell. A mean of logs keeps a cell with one edge calm.
void add_patch_row(const int16_t* top, uint32_t patches, float scale,
                   std::array<float, kMaxCells>& cells) {
  std::array<int32_t, kTileSize> sums = {};
  std::array<int32_t, kTileSize> squares = {};
  for (uint32_t y = 0; y < kPatch; ++y) {
    for (uint32_t x = 0; x < patches * kPatch; ++x) {
      const int16_t sample = top[y * value_stride(0) + x];
      sums[x] += sample;
      squares[x] += sample * sample;
    }
  }
  for (uint32_t patch = 0; patch < patches; ++patch) {
    int64_t sum = 0;
    int64_t square = 0;
    for (uint32_t x = patch * kPatch; x < (patch + 1) * kPatch; ++x) {
      sum += sums[x];
      square += squares[x];
    }
    const auto variance = static_cast<float>(square * kPatch * kPatch - sum * sum) * scale;
    cells[patch / kPatchesPerCell] += rough_log2(variance + kVarianceFloor);
  }
}

}  // namespace

Gains masking_gains(const int16_t* luma, const TileLayout& layout, uint32_t level, Depth depth) {
  const float samples_per_code = depth == Depth::kUnorm8 ? 8 : 16;
  const float scale = 1 / (256 * samples_per_code * samples_per_code);
  const float neutral = kNeutralLog + kNeutralRise * static_cast<float>(std::min(level, 2U));
  const auto patches_in = [](uint32_t texels, uint32_t cell) {
    return std::min(kPatchesPerCell,
                    texels / kPatch - std::min(texels / kPatch, cell * kPatchesPerCell));
  };
  Gains gains = {};
  for (uint32_t y = 0; y < layout.cell_rows(); ++y) {
    std::array<float, kMaxCells> logs = {};
    const uint32_t rows = patches_in(layout.height, y);
    for (uint32_t row = 0; row < rows; ++row) {
      add_patch_row(luma + (y * kPatchesPerCell + row) * kPatch * value_stride(0),
                    layout.width / kPatch, scale, logs);
    }
    for (uint32_t x = 0; x < kMaxCells; ++x) {
      gains[y][x] = y == 0 ? kUnitGain : gains[y - 1][x];
      const auto patches = static_cast<float>(rows * patches_in(layout.width, x));
      if (patches == 0) continue;
      const float wanted =
          std::clamp(kUnitGain + kStrength * (logs[x] / patches - neutral), 0.0F, 7.0F);
      // Keeping the gain of the cell above is cheap, and nearly as good.
      if (std::abs(wanted - static_cast<float>(gains[y][x])) > 0.75F)
        gains[y][x] = static_cast<uint8_t>(std::lround(wanted));
    }
  }
  return gains;
}

}  // namespace mipstream::wavelet

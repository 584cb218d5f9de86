#pragma once

#include "common/gst/reconstruct.h"

namespace mipstream::gst {

// Kernels run whole vectors past the end of each array's contents, and ignore what they get there.
struct alignas(64) SimdScratch {
  using Band = std::array<int32_t, kMaxBlocks / 4 + 64>;
  // The selectors of each block, and after them those of each new pattern.
  static constexpr uint32_t kLiterals = kMaxBlocks + 64;
  using SelectorWords = std::array<int32_t, 2 * kLiterals>;

  std::array<PerBlock<int16_t>, 3> means;  // still in kWaveletUnit
  Band low_band;
  std::array<Band, 4> bands;
  SelectorWords coarse;
  SelectorWords fine;
  // A bit for each block that takes no trained pattern.
  std::array<uint64_t, kMaxBlocks / 64 + 1> linked;
  PerBlock<int16_t> selector_sums;
  PerBlock<int16_t> lows;  // as in Endpoints
  PerBlock<int16_t> highs;
};

}  // namespace mipstream::gst

#include "common/wavelet/quantiser.h"

#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/wavelet/quantiser.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace mipstream::wavelet::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Signed = hn::CappedTag<int16_t, kBlockWidth>;
using Unsigned = hn::RebindToUnsigned<Signed>;
using U = hn::Vec<Unsigned>;
constexpr size_t kWidth = hn::MaxLanes(Signed());
constexpr ptrdiff_t kMagnitudeStride = value_stride(1);

HWY_INLINE U splat(uint32_t value) { return hn::Set(Unsigned(), static_cast<uint16_t>(value)); }
HWY_INLINE U load_bits(const int16_t* from) {
  return hn::BitCast(Unsigned(), hn::LoadU(Signed(), from));
}
HWY_INLINE U magnitude_at(const int16_t* from) {
  return hn::BitCast(Unsigned(), hn::Abs(hn::Load(Signed(), from)));
}
HWY_INLINE uint32_t sum_of(U lanes) { return hn::GetLane(hn::SumOfLanes(Unsigned(), lanes)); }

// A figure that depends on the step, for each lane's gain.
class ByGain {
 public:
  template <typename Derive>
  ByGain(Steps steps, const Derive& derive) {
    for (uint16_t& step : steps) step = derive(uint32_t{step});
    table_ = hn::LoadDup128(Unsigned(), steps.data());
  }
  // A share of the step, in 1/256.
  static ByGain share(const Steps& steps, uint32_t part) {
    return {steps, [part](uint32_t step) { return step * part >> 8; }};
  }

  HWY_INLINE U at(const uint16_t* picks) const {
    return hn::TableLookupBytes(table_, hn::LoadU(Unsigned(), picks));
  }

 private:
  U table_;
};

// Writes capped magnitudes with a zero margin. Returns the blocks that have one above `least`.
BlockFlags find_candidates(const int16_t* residual, const Band& band, const GainPicks& gains,
                           const ByGain cap, const ByGain least, int16_t* magnitudes) {
  const ptrdiff_t stride = value_stride(band.level);
  const size_t width = size_t{band.block_columns()} * kBlockWidth;
  BlockFlags candidates = {};
  for (size_t row = 0; row < band.block_rows(); ++row) {
    uint32_t flags = 0;
    for (size_t x = 0; x < width; x += kWidth) {
      U excess = splat(0);
      for (size_t line = 0; line < kBlockHeight; ++line) {
        const size_t y = row * kBlockHeight + line;
        const uint16_t* picks = gains.row(band.level, y) + x;
        const U magnitude = hn::Min(magnitude_at(residual + y * stride + x), cap.at(picks));
        hn::Store(hn::BitCast(Signed(), magnitude), Signed(),
                  magnitudes + y * kMagnitudeStride + x);
        excess = hn::Or(excess, hn::SaturatedSub(magnitude, least.at(picks)));
      }
      const bool passes = !hn::AllTrue(Unsigned(), hn::Eq(excess, splat(0)));
      flags |= uint32_t{passes} << (x / kBlockWidth);
    }
    candidates[row] = flags;
    for (size_t line = 0; line < kBlockHeight; ++line)
      magnitudes[(row * kBlockHeight + line) * kMagnitudeStride + width] = 0;
  }
  std::memset(magnitudes + band.block_rows() * kBlockHeight * kMagnitudeStride, 0, 2 * (width + 1));
  return candidates;
}

void quantise_band(const int16_t* residual, const Band& band, const Steps& steps,
                   const GainPicks& gains, const Deadzone& deadzone, int16_t* magnitudes,
                   int16_t* quantised, QuantisedBand& result) {
  const ptrdiff_t stride = value_stride(band.level);
  const ByGain lone = ByGain::share(steps, deadzone.lone);
  const ByGain crowded = ByGain::share(steps, deadzone.crowded);
  const U slope = splat(deadzone.slope << 8);
  // A step of 1 has no 16-bit reciprocal; 65535 and a rounding of 1 give the same result.
  const ByGain rounding(
      steps, [&](uint32_t step) { return step == 1 ? 1 : step * deadzone.rounding >> 8; });
  const ByGain reciprocal(steps,
                          [](uint32_t step) { return std::min(65535U, (65535 + step) / step); });
  const uint32_t block_threshold = steps[kUnitGain] * deadzone.block >> 8;
  const BlockFlags candidates =
      find_candidates(residual, band, gains, ByGain::share(steps, 384), crowded, magnitudes);

  const auto quantise_block = [&](size_t left, size_t top) HWY_ATTR {
    U surplus = splat(0);
    U total = splat(0);
    for (size_t x = left; x < left + kBlockWidth; x += kWidth) {
      const int16_t* around = magnitudes + top * kMagnitudeStride + x;
      const auto sides = [&](ptrdiff_t line) HWY_ATTR {
        return hn::Add(load_bits(around + line * kMagnitudeStride - 1),
                       load_bits(around + line * kMagnitudeStride + 1));
      };
      const auto three = [&](ptrdiff_t line) HWY_ATTR {
        return hn::Add(sides(line), load_bits(around + line * kMagnitudeStride));
      };
#pragma GCC unroll 4
      for (ptrdiff_t line = 0; line < ptrdiff_t{kBlockHeight}; ++line) {
        const ptrdiff_t at = (top + line) * stride + x;
        const uint16_t* picks = gains.row(band.level, top + line) + x;
        const U crowd = hn::Add(hn::Add(three(line - 1), three(line + 1)), sides(line));
        const U threshold =
            hn::Max(crowded.at(picks), hn::SaturatedSub(lone.at(picks), hn::MulHigh(crowd, slope)));
        const U magnitude = magnitude_at(residual + at);
        const U excess = hn::SaturatedSub(magnitude, threshold);
        const U quotient = hn::Max(
            splat(1), hn::MulHigh(hn::Add(magnitude, rounding.at(picks)), reciprocal.at(picks)));
        const U kept = hn::IfThenZeroElse(hn::Eq(excess, splat(0)), quotient);
        const auto sign = hn::BroadcastSignBit(hn::Load(Signed(), residual + at));
        hn::Store(hn::Sub(hn::Xor(hn::BitCast(Signed(), kept), sign), sign), Signed(),
                  quantised + at);
        surplus = hn::SaturatedAdd(surplus, excess);
        total = hn::Add(total, hn::Min(kept, splat(63)));
      }
    }
    return sum_of(hn::Min(surplus, splat(block_threshold + 1))) > block_threshold ? sum_of(total)
                                                                                  : 0;
  };

  for (size_t row = 0; row < band.block_rows(); ++row) {
    for (size_t column = 0; column < band.block_columns(); ++column) {
      const size_t left = column * kBlockWidth;
      const size_t top = row * kBlockHeight;
      const uint32_t total = (candidates[row] >> column & 1) != 0 ? quantise_block(left, top) : 0;
      result.total += total;
      result.blocks += total != 0 ? 1 : 0;
      result.flags[row] |= total != 0 ? 1 << column : 0;
      for (size_t y = top; total == 0 && y < top + kBlockHeight; ++y)
        std::memset(quantised + y * stride + left, 0, 2 * kBlockWidth);
    }
  }
}

}  // namespace mipstream::wavelet::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mipstream::wavelet {

HWY_EXPORT(quantise_band);

QuantisedBand Quantiser::quantise(const int16_t* residual, const Band& band, const Steps& steps,
                                  const GainPicks& gains, const Deadzone& deadzone) {
  QuantisedBand result;
  result.values = quantised_.data();
  HWY_DYNAMIC_DISPATCH(quantise_band)
  (residual, band, steps, gains, deadzone, magnitudes_.data(), quantised_.data(), result);
  return result;
}

}  // namespace mipstream::wavelet
#endif

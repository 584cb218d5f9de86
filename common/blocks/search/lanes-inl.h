// Vector shorthand for the block encoders. Highway includes this once for each target.
#if defined(MIPSTREAM_BLOCKS_SEARCH_LANES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef MIPSTREAM_BLOCKS_SEARCH_LANES_INL_H_
#undef MIPSTREAM_BLOCKS_SEARCH_LANES_INL_H_
#else
#define MIPSTREAM_BLOCKS_SEARCH_LANES_INL_H_
#endif

#include <hwy/highway.h>

#include "common/blocks/search/batch.h"

HWY_BEFORE_NAMESPACE();
namespace mipstream::blocks::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

inline constexpr hn::CappedTag<float, kBatchBlocks> kFloats;
inline constexpr hn::CappedTag<int32_t, kBatchBlocks> kInts;
using Floats = hn::Vec<decltype(kFloats)>;
using Ints = hn::Vec<decltype(kInts)>;
using Choice = hn::Mask<decltype(kFloats)>;

HWY_INLINE Floats real(float value) { return hn::Set(kFloats, value); }
HWY_INLINE Ints whole(int32_t value) { return hn::Set(kInts, value); }
HWY_INLINE Floats to_real(Ints value) { return hn::ConvertTo(kFloats, value); }
// Rounds to the nearest of 0 to `most`.
HWY_INLINE Ints nearest(Floats value, float most) {
  return hn::ConvertTo(kInts, hn::Clamp(value, real(0), real(most)) + real(0.5F));
}
HWY_INLINE Ints pick(Choice choice, Ints yes, Ints no) {
  return hn::IfThenElse(hn::RebindMask(kInts, choice), yes, no);
}
HWY_INLINE Floats load_channel(const BatchWords& texels, size_t first_block, int channel) {
  return to_real(hn::ShiftRightSame(hn::Load(kInts, &texels[first_block]), 8 * channel) &
                 whole(255));
}

// The least-squares endpoints for texels at known places between them, from 0 to 1.
struct LineFit {
  Floats sum;
  Floats squares;

  HWY_INLINE LineFit() : sum(real(0)), squares(real(0)) {}
  HWY_INLINE void add(Floats place) {
    sum = sum + place;
    squares = squares + place * place;
  }
  // From one channel's sum, and its sum weighted by place.
  HWY_INLINE void solve(Floats total, Floats weighted, Floats& start, Floats& end) const {
    const Floats mean = sum * real(1.0F / 16);
    const Floats variance = squares - sum * mean;
    const Floats span = hn::IfThenElseZero(
        variance > real(0.01F), (weighted - total * mean) / hn::Max(variance, real(0.01F)));
    start = total * real(1.0F / 16) - span * mean;
    end = start + span;
  }
};

}  // namespace mipstream::blocks::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif

// The wavelet's arithmetic on vectors, for synthesis and analysis.
// Highway includes this once for each target, hence the toggled guard.
#if defined(MIPSTREAM_WAVELET_LIFTING_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef MIPSTREAM_WAVELET_LIFTING_INL_H
#undef MIPSTREAM_WAVELET_LIFTING_INL_H
#else
#define MIPSTREAM_WAVELET_LIFTING_INL_H
#endif

#include <hwy/cache_control.h>
#include <hwy/highway.h>

#include "common/wavelet/workspace.h"

HWY_BEFORE_NAMESPACE();
namespace mipstream::wavelet::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using D = hn::CappedTag<int16_t, kMaxVector>;
using V = hn::Vec<D>;
inline constexpr size_t kLanes = hn::MaxLanes(D());

HWY_INLINE V load(const int16_t* from) { return hn::LoadU(D(), from); }
HWY_INLINE V splat(int16_t value) { return hn::Set(D(), value); }
HWY_INLINE V clamp_to(V value, int16_t most) {
  return hn::Min(hn::Max(value, splat(0)), splat(most));
}
HWY_INLINE V rounded_quarter(V value) { return hn::ShiftRight<2>(hn::Add(value, splat(2))); }

struct Two {
  V first;
  V second;
};

// To the floored mean and the difference, and back.
HWY_INLINE Two merge(V first, V second) {
  const V difference = hn::Sub(first, second);
  return {hn::Add(second, hn::ShiftRight<1>(difference)), difference};
}

HWY_INLINE Two split(V mean, V difference) {
  const V second = hn::Sub(mean, hn::ShiftRight<1>(difference));
  return {hn::Add(second, difference), second};
}

// What the neighbours foretell of HL (with a distance of 1) or of LH (with the stride).
HWY_INLINE V predict_slope(const int16_t* means, ptrdiff_t distance) {
  return rounded_quarter(hn::Sub(load(means - distance), load(means + distance)));
}

HWY_INLINE V twist_of(const int16_t* means, ptrdiff_t stride) {
  return hn::ShiftRight<2>(hn::Sub(hn::Sub(load(means - stride - 1), load(means - stride + 1)),
                                   hn::Sub(load(means + stride - 1), load(means + stride + 1))));
}

HWY_INLINE V predict_diagonal(const int16_t* means, const int16_t* hl, const int16_t* lh,
                              ptrdiff_t stride) {
  const V slopes =
      hn::Add(hn::Sub(load(lh - 1), load(lh + 1)), hn::Sub(load(hl - stride), load(hl + stride)));
  return rounded_quarter(hn::Add(slopes, twist_of(means, stride)));
}

}  // namespace mipstream::wavelet::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

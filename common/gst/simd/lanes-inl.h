// Vector shorthand for the decoder's kernels. Highway includes these headers once for each target.
#if defined(MIPSTREAM_GST_LANES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef MIPSTREAM_GST_LANES_INL_H_
#undef MIPSTREAM_GST_LANES_INL_H_
#else
#define MIPSTREAM_GST_LANES_INL_H_
#endif

#include <hwy/highway.h>

#include "common/gst/simd/scratch.h"

HWY_BEFORE_NAMESPACE();
namespace mipstream::gst::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

inline constexpr hn::CappedTag<int32_t, 16> kInts;
inline constexpr size_t kLanes = hn::MaxLanes(kInts);
using Ints = hn::Vec<decltype(kInts)>;
using Choice = hn::Mask<decltype(kInts)>;

HWY_INLINE Ints all(int32_t value) { return hn::Set(kInts, value); }
HWY_INLINE Ints load(const int32_t* from) { return hn::LoadU(kInts, from); }
HWY_INLINE Ints load(const int16_t* from) {
  return hn::PromoteTo(kInts, hn::LoadU(hn::Rebind<int16_t, decltype(kInts)>(), from));
}
HWY_INLINE Ints load(const Pair* from) {
  return hn::BitCast(kInts, hn::LoadU(hn::Repartition<int16_t, decltype(kInts)>(), &from->first));
}
HWY_INLINE void store(Ints value, int32_t* to) { hn::StoreU(value, kInts, to); }
HWY_INLINE void store(Ints value, int16_t* to) {
  const hn::Rebind<int16_t, decltype(kInts)> shorts;
  hn::StoreU(hn::DemoteTo(shorts, value), shorts, to);
}

HWY_INLINE Ints first_of(Ints pairs) { return hn::ShiftRight<16>(hn::ShiftLeft<16>(pairs)); }
HWY_INLINE Ints second_of(Ints pairs) { return hn::ShiftRight<16>(pairs); }
HWY_INLINE Ints within(Ints value, int32_t limit) {
  return hn::Clamp(value, all(-limit), all(limit));
}

}  // namespace mipstream::gst::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif

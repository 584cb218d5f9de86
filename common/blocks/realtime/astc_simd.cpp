// The ASTC kernel, with one block in each 16-bit lane.
#include "common/blocks/realtime/realtime.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/blocks/realtime/astc_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace mipstream::blocks::HWY_NAMESPACE {
namespace {

#include "common/blocks/kernel/vector_lanes.inc"
// The lanes come first.
#include "common/blocks/realtime/astc.inc"

template <bool kThorough>
Attempt attempt(const Texels& texels) {
  return first_astc_attempt(texels, kThorough);
}

template <bool kThorough>
Block retry(Texels& texels) {
  return encode_hard_astc(texels, kThorough);
}

GroupEncoder astc_for_target(bool thorough) {
  if (thorough) return in_two_passes<attempt<true>, retry<true>>();
  return in_two_passes<attempt<false>, retry<false>>();
}

}  // namespace
}  // namespace mipstream::blocks::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mipstream::blocks {

HWY_EXPORT(astc_for_target);

GroupEncoder astc_encoder(bool thorough) { return HWY_DYNAMIC_DISPATCH(astc_for_target)(thorough); }

}  // namespace mipstream::blocks
#endif

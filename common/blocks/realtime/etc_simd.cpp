// The ETC and EAC kernels, with one block in each 16-bit lane.
#include "common/blocks/realtime/realtime.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/blocks/realtime/etc_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace mipstream::blocks::HWY_NAMESPACE {
namespace {

#include "common/blocks/kernel/vector_lanes.inc"
// The lanes come first.
#include "common/blocks/realtime/eac.inc"
#include "common/blocks/realtime/etc.inc"
#include "common/blocks/realtime/etc_planar.inc"

Block encode_etc1(const Texels& texels) { return encode_etc(texels, false); }
Block encode_etc2(const Texels& texels) { return encode_etc(texels, true); }
Block encode_etc2_rgba(const Texels& texels) {
  return joined(encode_eac(channel_of(texels, 3)), encode_etc2(texels));
}

GroupEncoder etc_for_target(Format format) {
  if (format == Format::kEtc1) return in_one_pass<encode_etc1, 8>();
  if (format == Format::kEtc2) return in_one_pass<encode_etc2, 8>();
  if (format == Format::kEtc2Rgba) return in_one_pass<encode_etc2_rgba, 16>();
  if (format == Format::kEacR11) return in_one_pass<encode_eac_r11, 8>();
  return in_one_pass<encode_eac_rg11, 16>();
}

}  // namespace
}  // namespace mipstream::blocks::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mipstream::blocks {

HWY_EXPORT(etc_for_target);

GroupEncoder etc_encoder(Format format) { return HWY_DYNAMIC_DISPATCH(etc_for_target)(format); }

}  // namespace mipstream::blocks
#endif

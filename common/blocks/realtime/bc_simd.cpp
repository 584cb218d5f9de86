// The BC1, BC3, BC4, BC5 and BC6H kernels, with one block in each 16-bit lane.
#include "common/blocks/realtime/realtime.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/blocks/realtime/bc_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace mipstream::blocks::HWY_NAMESPACE {
namespace {

#include "common/blocks/kernel/vector_lanes.inc"
// The lanes come first.
#include "common/blocks/realtime/bc1.inc"
#include "common/blocks/realtime/bc4.inc"
#include "common/blocks/realtime/bc6h.inc"

Block encode_bc3(const Texels& texels) {
  return joined(encode_bc4_alpha(texels), encode_bc1(texels));
}

GroupEncoder bc_for_target(Format format) {
  if (format == Format::kBc1) return in_one_pass<encode_bc1, 8>();
  if (format == Format::kBc3) return in_one_pass<encode_bc3, 16>();
  if (format == Format::kBc4) return in_one_pass<encode_bc4, 8>();
  if (format == Format::kBc5) return in_one_pass<encode_bc5, 16>();
  return in_one_pass<encode_bc6h, 16, load_halves>();
}

}  // namespace
}  // namespace mipstream::blocks::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mipstream::blocks {

HWY_EXPORT(bc_for_target);

GroupEncoder bc_encoder(Format format) { return HWY_DYNAMIC_DISPATCH(bc_for_target)(format); }

}  // namespace mipstream::blocks
#endif

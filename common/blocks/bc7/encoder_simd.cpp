// The BC7 kernel with one block in each 16-bit lane.
#include "common/blocks/bc7/bc7.h"
#include "common/blocks/kernel/groups.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/blocks/bc7/encoder_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace mipstream::blocks::HWY_NAMESPACE {
namespace {

#include "common/blocks/kernel/vector_lanes.inc"
// The lanes come first.
#include "common/blocks/bc7/kernel/kernel.inc"

GroupEncoder bc7_for_target(Bc7Effort effort) {
  if (effort == Bc7Effort::kFine) return in_one_pass<encode_fine, 16>();
  return in_two_passes<first_attempt, encode_hard>();
}

}  // namespace
}  // namespace mipstream::blocks::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mipstream {
namespace blocks {
HWY_EXPORT(bc7_for_target);
}

void encode_bc7(ImageView texels, MutableImageView blocks, Bc7Effort effort) {
  using namespace blocks;
  encode_in_groups(texels, blocks, HWY_DYNAMIC_DISPATCH(bc7_for_target)(effort));
}

}  // namespace mipstream
#endif

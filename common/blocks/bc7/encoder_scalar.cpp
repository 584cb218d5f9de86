// The BC7 kernel, one block at a time.
#include "common/blocks/bc7/bc7.h"
#include "common/blocks/kernel/groups.h"

namespace mipstream {
namespace blocks {
namespace {

#include "common/blocks/kernel/scalar_lanes.inc"
// The lanes come first.
#include "common/blocks/bc7/kernel/kernel.inc"

}  // namespace
}  // namespace blocks

void encode_bc7_scalar(ImageView texels, MutableImageView blocks, Bc7Effort effort) {
  using namespace blocks;
  encode_in_groups(texels, blocks,
                   effort == Bc7Effort::kFine ? in_one_pass<encode_fine, 16>()
                                              : in_two_passes<first_attempt, encode_hard>());
}

}  // namespace mipstream

#pragma once

#include "common/core/image.h"

namespace mipstream::test {

// 4×4 blocks built to reach the limits of a block encoder's arithmetic: flat, faint, two-tone,
// saturated and noisy ones, with opaque, constant, cut-out and random alpha.
Image extreme_blocks(uint32_t width, uint32_t height, uint32_t seed = 1);

}  // namespace mipstream::test

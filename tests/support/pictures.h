// Seeded RGBA8 pictures that are the same on every machine.
#pragma once

#include "common/core/image.h"

namespace mipstream::test {

// Gradients, hard edges and grain, which code about as a photograph does.
Image scene(uint32_t width, uint32_t height, uint32_t seed = 1);
// The same, with alpha that has clear, solid and soft parts.
Image scene_with_alpha(uint32_t width, uint32_t height, uint32_t seed = 1);
// Every byte at random.
Image noise(uint32_t width, uint32_t height, uint32_t seed = 1);

}  // namespace mipstream::test

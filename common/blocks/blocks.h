// Converts between RGBA8 texels and the block formats that a GPU samples.
#pragma once

#include "common/core/image.h"
#include "common/core/result.h"

namespace mipstream {

inline constexpr int kDefaultBlockEffort = 4;

// Fills `blocks`, of any Format, from RGBA8 `texels` of the same size. Effort runs from 0 to 9.
//
// BC1 and ETC1 drop alpha, BC4 keeps red, and BC5 red and green. Each block depends on its own
// texels alone, so windows of an image can go to different threads. Every CPU gives the same bytes.
Status encode_blocks(ImageView texels, MutableImageView blocks, int effort = kDefaultBlockEffort);

// Fills RGBA8 `texels` from `blocks` of the same size. As on a GPU, a missing colour channel reads
// 0 and missing alpha 255.
Status decode_blocks(ImageView blocks, MutableImageView texels);

}  // namespace mipstream

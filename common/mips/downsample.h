// Makes the next mip level of an RGBA8 sRGB image.
//
// Each texel is the mean of the area that it covers, in linear light and weighted by alpha. On an
// odd side that area spans three texels, so the picture does not shift from level to level. The
// arithmetic is integer: every CPU gives the same bits.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "common/core/image.h"

namespace mipstream {

// The rows (or columns) of the finer level under one of the coarser, and their shares.
struct MipFootprint {
  uint32_t first = 0;
  uint32_t count = 0;
  std::array<uint32_t, 3> weights = {};  // they add up to 256
};
MipFootprint mip_footprint(uint32_t fine_size, uint32_t coarse_index);

// Makes one coarse row from rows.count fine rows, for callers that stream.
void downsample_row(const std::array<const uint8_t*, 3>& fine_rows, const MipFootprint& rows,
                    uint32_t fine_width, uint8_t* coarse_row);

Image downsample(ImageView fine);
// `base` and every coarser level.
std::vector<Image> mip_chain(Image base);

}  // namespace mipstream

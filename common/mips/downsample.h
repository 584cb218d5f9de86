// Makes the next mip level of an RGBA8, RGBA16 or RGBA16F image.
//
// Each texel is the mean of the area that it covers. On an odd side that area spans three texels,
// so the picture does not shift from level to level. No area reaches over an edge, so the result
// suits every wrap mode, and commutes with flipping. Every CPU gives the same bits.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "common/core/image.h"
#include "common/core/texture_info.h"

namespace mipstream {

// Colour is averaged in linear light and weighted by alpha. Normals are averaged as vectors and
// made unit length again. Each channel of data or of a mask gets its own plain mean.
struct MipFilter {
  Role role = Role::kColor;
  bool srgb = true;  // of colour; half floats are linear regardless
};

// The rows (or columns) of the finer level under one of the coarser, and their shares.
struct MipFootprint {
  uint32_t first = 0;
  uint32_t count = 0;
  std::array<uint32_t, 3> weights = {};  // they add up to 256
};
MipFootprint mip_footprint(uint32_t fine_size, uint32_t coarse_index);

using FineRows = std::array<const uint8_t*, 3>;

// Makes one coarse row from rows.count fine rows, for callers that stream.
void downsample_row(const MipFilter& filter, Format format, const FineRows& fine_rows,
                    const MipFootprint& rows, uint32_t fine_width, uint8_t* coarse_row);
// Makes row `y` of the level after `fine`.
void downsample_row(const MipFilter& filter, ImageView fine, uint32_t y, uint8_t* coarse_row);

Image downsample(ImageView fine, const MipFilter& filter = {});
// `base` and every coarser level.
std::vector<Image> mip_chain(Image base, const MipFilter& filter = {});

}  // namespace mipstream

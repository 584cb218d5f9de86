// The eye misses error in busy areas, and finds it in calm ones. This sets the gains to suit.
#pragma once

#include "common/wavelet/layout.h"

namespace mipstream::wavelet {

// From the luma samples of a tile of mip level `level`.
Gains masking_gains(const int16_t* luma, const TileLayout& layout, uint32_t level, Depth depth);

}  // namespace mipstream::wavelet

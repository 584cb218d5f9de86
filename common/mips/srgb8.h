#pragma once

#include "common/mips/downsample.h"

namespace mipstream {

// downsample_row for the commonest case, 8-bit sRGB colour, by integer tables.
void downsample_srgb8_row(const FineRows& fine_rows, const MipFootprint& rows, uint32_t fine_width,
                          uint8_t* coarse_row);

}  // namespace mipstream

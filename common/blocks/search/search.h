// Slow searches for better blocks than the real-time encoders find. They run on the CPU alone.
#pragma once

#include "common/core/image.h"

namespace mipstream::blocks {

bool has_search(Format format);

// `blocks` holds what the real-time encoder made of the RGBA8 `texels`. Effort runs from 5 to 9.
void improve_by_search(ImageView texels, MutableImageView blocks, int effort);

}  // namespace mipstream::blocks

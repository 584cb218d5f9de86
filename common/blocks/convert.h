// Conversions among the uncompressed formats, by the rules in blocks.h.
#pragma once

#include <array>
#include <functional>

#include "common/core/image.h"
#include "common/core/result.h"

namespace mipstream::blocks {

using DeepTexel = std::array<uint16_t, 4>;

// The views have the same size.
void convert_texels(ImageView from, MutableImageView to, bool srgb);

// Lends `work` a buffer in `format` for each band of `image`, so that a conversion on the way to or
// from blocks stays in cache. A band starts at row y, which is a multiple of four.
Status in_bands(ImageView image, Format format,
                const std::function<Status(uint32_t y, MutableImageView band)>& work);

}  // namespace mipstream::blocks

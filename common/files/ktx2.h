// Khronos KTX 2.0 files, in memory.
#pragma once

#include <span>

#include "common/files/mip_levels.h"

namespace mipstream {

// `levels` holds a chain, finest first, for each face of each layer. Floats, and formats of one or
// two channels, are always linear. ETC1 is labelled ETC2, since Vulkan has no format for it.
Result<Bytes> write_ktx2(std::span<const ImageView> levels, bool srgb, TextureShape shape = {});

}  // namespace mipstream

// Khronos KTX 2.0 files, in memory.
#pragma once

#include <span>

#include "common/files/mip_levels.h"

namespace mipstream {

// `levels` are consecutive, finest first, in any Format. BC4 and BC5 are always linear. ETC1 is
// labelled ETC2, of which it is a subset, since Vulkan has no format for it.
Result<Bytes> write_ktx2(std::span<const ImageView> levels, bool srgb);

}  // namespace mipstream

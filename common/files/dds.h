// DirectDraw Surface files, in memory.
#pragma once

#include <span>

#include "common/files/mip_levels.h"

namespace mipstream {

// `levels` holds a chain, finest first, for each face of each layer. A format with no sRGB variant
// is written as linear.
//
// Many tools read only the old header, so it is used wherever it means the right thing: sRGB BC1
// and BC3 (DXT1, DXT5), BC4 (ATI1) and BC5 (ATI2). ETC has no DXGI numbers, so it takes the codes
// ETC1, ETC2 and ETCA, which state no colour space.
Result<Bytes> write_dds(std::span<const ImageView> levels, bool srgb, TextureShape shape = {});

// DDS has no name for EAC, and none for an array of ETC.
Status check_dds_holds(Format format, TextureShape shape);

}  // namespace mipstream

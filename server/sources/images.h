// Whole images, from and to common files.
#pragma once

#include <filesystem>

#include "common/core/image.h"
#include "common/core/result.h"

namespace mipstream::sources {

// The first surface of any source, as upright sRGB RGBA8. Errors name the file.
Result<Image> load_image(const std::filesystem::path& path);

// From RGBA8 or RGBA16, at that depth. An opaque image becomes an RGB file.
Result<Bytes> encode_png(ImageView image);
// From RGBA16F, losslessly. An opaque image becomes an RGB file.
Result<Bytes> encode_exr(ImageView image);

}  // namespace mipstream::sources

// Whole images, from and to common files.
#pragma once

#include <filesystem>

#include "common/core/image.h"
#include "common/core/result.h"

namespace mipstream::sources {

// A PNG, JPEG, WebP or TIFF file as upright sRGB RGBA8. Errors name the file.
Result<Image> load_image(const std::filesystem::path& path);

// From RGBA8. An opaque image becomes an RGB file.
Result<Bytes> encode_png(ImageView image);

}  // namespace mipstream::sources

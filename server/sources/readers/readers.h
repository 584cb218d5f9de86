// The three families of reader, among which open_image picks.
#pragma once

#include "common/files/parse/stored_texture.h"
#include "server/sources/file_type.h"
#include "server/sources/image_reader.h"

namespace mipstream::sources {

// DDS, KTX2, PVR, ASTC, TGA and BMP.
Result<std::unique_ptr<ImageReader>> open_stored(const File& file, FileType type,
                                                 StoredTexture texture);

// PNG, JPEG, WebP, AVIF, TIFF and Radiance.
Result<std::unique_ptr<ImageReader>> open_with_vips(const File& file, FileType type,
                                                    uint64_t max_texels);
std::string vips_reader_version();

Result<std::unique_ptr<ImageReader>> open_exr(const File& file, uint64_t max_texels);
std::string exr_version();

}  // namespace mipstream::sources

// The steps from a file to a libvips image whose rows VipsReader can expand.
#pragma once

#include "server/sources/file_type.h"
#include "server/sources/readers/vips_support.h"

namespace mipstream::sources {

struct LoadedImage {
  Owned<VipsImage> image;
  bool premultiplied = false;
};

// Reads the header, applies the limit, and turns the image upright. Its rows can be read once, in
// order. `file` must outlive it.
Result<LoadedImage> load_upright(const File& file, FileType type, uint64_t max_texels);

// For the TIFF files that libvips gets wrong: it refuses tiles in separate planes and half floats,
// and always divides by associated alpha. Any other gives no image.
Result<LoadedImage> load_tiff_planes(const File& file, uint64_t max_texels);

// Leaves grey or RGB, with or without alpha, in 8 or 16 bits or floats; or Radiance's RGBE.
Status convert_to_rgb(Owned<VipsImage>& image, bool use_profile);

// A file's position, for libraries that read through callbacks. With a descriptor they would map
// the file, and a mapped file that is cut short kills the process.
struct Cursor {
  const File* file;
  uint64_t offset = 0;

  // The count, or -1.
  int64_t read(void* into, int64_t size);
  int64_t seek(int64_t distance, int whence);
};

}  // namespace mipstream::sources

// The one interface behind which third-party image decoders sit.
#pragma once

#include <memory>
#include <string>

#include "common/core/image.h"
#include "common/core/limits.h"
#include "server/sources/file.h"

namespace mipstream::sources {

// Gives an image from top to bottom, upright, as sRGB RGBA8 with straight alpha.
class ImageReader {
 public:
  virtual ~ImageReader() = default;

  virtual uint32_t width() const = 0;
  virtual uint32_t height() const = 0;
  // Fills `rows`, which has the image's width, with the next ones. A damaged or truncated file
  // fails here at the latest: no row is ever made up.
  virtual Status read(MutableImageView rows) = 0;
};

// For PNG, JPEG, WebP and TIFF. It reads only the header before it applies the limit. `file` must
// outlive the reader.
Result<std::unique_ptr<ImageReader>> open_image(const File& file,
                                                uint64_t max_texels = kMaxImageTexels);

Status check_texel_limit(uint64_t width, uint64_t height, uint64_t max_texels);

// Loads the decoders now, which the first image would otherwise wait for.
Status start_readers();

// Changes whenever the texels of some file might. It is part of every revision.
std::string reader_version();

}  // namespace mipstream::sources

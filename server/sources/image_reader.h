// The one interface behind which all image decoders sit. Only plain data and rows of texels cross
// it, so an implementation may as well speak to a child process.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "common/core/image.h"
#include "common/core/limits.h"
#include "common/files/texel_meaning.h"
#include "server/sources/file.h"

namespace mipstream::sources {

// What a file's header says.
struct SourceInfo {
  uint32_t width = 0;  // of level 0, upright
  uint32_t height = 0;
  uint32_t layers = 1;
  uint32_t faces = 1;   // or 6: +X, -X, +Y, -Y, +Z, -Z
  uint32_t levels = 1;  // authored ones, which may stop above 1×1
  // kRgba8, kRgba16 or kRgba16f: the least that keeps the file's precision. Halves are finite: NaN
  // becomes 0, and all beyond ±65504 becomes that. They may be negative.
  Format format = Format::kRgba8;
  Channels channels = Channels::kRgba;
  ColorSpace color_space = ColorSpace::kUnstated;
  // Set if the file holds upright blocks of this format, with straight alpha.
  std::optional<Format> blocks;
};

// One level of one face of one layer.
struct Surface {
  uint32_t layer = 0;
  uint32_t face = 0;
  uint32_t level = 0;
};

enum class Treatment : uint8_t {
  kColor,     // an ICC profile is converted to sRGB, and premultiplied alpha is made straight
  kAsStored,  // no profile, gamma or alpha touches the values
};

// Gives each surface upright, from top to bottom. One thread at a time may use it.
class ImageReader {
 public:
  virtual ~ImageReader() = default;

  virtual const SourceInfo& info() const = 0;
  // Goes to a surface's first row. Surfaces may come in any order, and more than once. A new reader
  // stands as after start({}, Treatment::kColor).
  virtual Status start(const Surface& surface, Treatment treatment) = 0;
  // Fills `rows`, which has the surface's width, with the next ones. Its format is one of:
  //   info().format;
  //   kRgba8, to which 16 bits round, and halves clamp (after sRGB encoding, for kColor);
  //   *info().blocks, the file's own blocks, in whole rows of blocks.
  // A damaged or truncated file fails here at the latest: no row is ever made up.
  virtual Status read(MutableImageView rows) = 0;

  uint32_t width() const { return info().width; }
  uint32_t height() const { return info().height; }
};

// For any type of image. It reads only the header before it applies the limit, which counts level 0
// of all layers and faces together. `file` must outlive the reader.
Result<std::unique_ptr<ImageReader>> open_image(const File& file,
                                                uint64_t max_texels = kMaxImageTexels);

// One whole surface, in `format` (see ImageReader::read).
Result<Image> read_surface(ImageReader& reader, const Surface& surface, Treatment treatment,
                           Format format);

// Loads the decoders now, which the first image would otherwise wait for.
Status start_readers();

// Changes whenever the texels of some file might. It is part of every revision.
std::string reader_version();

}  // namespace mipstream::sources

#pragma once

#include "server/sources/image_reader.h"

namespace mipstream::sources {

// Keeps the part of ImageReader's promise that is the same for every format: it checks requests,
// makes halves finite and alpha straight, and narrows to RGBA8.
class SurfaceReader : public ImageReader {
 public:
  const SourceInfo& info() const final { return info_; }
  Status start(const Surface& surface, Treatment treatment) final;
  Status read(MutableImageView rows) final;

 protected:
  // `rows` is in info().format or *info().blocks, and lies inside surface(). `top` is 0 after each
  // start, and then follows on.
  virtual Status read_rows(uint32_t top, MutableImageView rows) = 0;

  const Surface& surface() const { return surface_; }
  Treatment treatment() const { return treatment_; }

  SourceInfo info_;
  bool premultiplied_ = false;

 private:
  Status read_texels(MutableImageView rows);

  Surface surface_;
  Treatment treatment_ = Treatment::kColor;
  uint32_t next_row_ = 0;
};

}  // namespace mipstream::sources

#include "common/core/image.h"

#include <cmath>
#include <limits>

namespace mipstream {

Image::Image(uint32_t columns, uint32_t rows, Format layout)
    : width(columns),
      height(rows),
      format(layout),
      bytes(traits(layout).image_bytes(columns, rows)) {}

Image::Image(ImageView source) : Image(source.width, source.height, source.format) {
  copy_image(source, mutable_view());
}

void copy_image(ImageView from, MutableImageView to) {
  const FormatTraits& layout = traits(from.format);
  const size_t row_bytes = layout.row_bytes(from.width);
  const size_t rows = layout.block_rows(from.height);
  for (size_t y = 0; y < rows; ++y) std::memcpy(to.row(y), from.row(y), row_bytes);
}

bool is_opaque(ImageView image) {
  for (uint32_t y = 0; y < image.height; ++y) {
    const uint8_t* row = image.row(y);
    uint32_t all = ~0U;
    for (size_t x = 0; x < image.width; ++x) all &= load_le<uint32_t>(row + 4 * x);
    if (all >> 24 != 255) return false;
  }
  return true;
}

uint64_t squared_rgb_error(ImageView a, ImageView b) {
  uint64_t sum = 0;
  for (uint32_t y = 0; y < a.height; ++y) {
    const uint8_t* row_a = a.row(y);
    const uint8_t* row_b = b.row(y);
    for (size_t x = 0; x < size_t{a.width} * 4; x += 4) {
      const int red = row_a[x] - row_b[x];
      const int green = row_a[x + 1] - row_b[x + 1];
      const int blue = row_a[x + 2] - row_b[x + 2];
      sum += static_cast<uint32_t>(red * red + green * green + blue * blue);
    }
  }
  return sum;
}

double psnr(uint64_t squared_error, uint64_t samples) {
  if (squared_error == 0) return std::numeric_limits<double>::infinity();
  return 10 * std::log10(255.0 * 255.0 * static_cast<double>(samples) /
                         static_cast<double>(squared_error));
}

double rgb_psnr(ImageView a, ImageView b) {
  return psnr(squared_rgb_error(a, b), uint64_t{a.width} * a.height * 3);
}

}  // namespace mipstream

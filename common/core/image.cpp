#include "common/core/image.h"

#include <cmath>
#include <limits>

#include "common/core/half.h"

namespace mipstream {
namespace {

template <typename Texel>
bool has_only_alpha(ImageView image, Texel alpha) {
  constexpr int kShift = 6 * sizeof(Texel);
  for (uint32_t y = 0; y < image.height; ++y) {
    const uint8_t* row = image.row(y);
    Texel differences = 0;
    for (size_t x = 0; x < image.width; ++x) {
      differences |= load_le<Texel>(row + sizeof(Texel) * x) ^ alpha << kShift;
    }
    if (differences >> kShift != 0) return false;
  }
  return true;
}

}  // namespace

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
  if (image.format == Format::kRgba8) return has_only_alpha<uint32_t>(image, 0xFF);
  return has_only_alpha<uint64_t>(image, image.format == Format::kRgba16f ? kHalfOne : 0xFFFF);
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

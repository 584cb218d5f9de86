// Rectangles of texels or blocks, owned and borrowed.
#pragma once

#include <cstddef>
#include <cstdint>

#include "common/core/bytes.h"
#include "common/core/format.h"

namespace mipstream {

template <typename Byte>
struct BasicImageView {
  Byte* data = nullptr;
  uint32_t width = 0;  // in texels, whatever the format
  uint32_t height = 0;
  size_t stride = 0;  // bytes from one row of blocks to the next
  Format format = Format::kRgba8;

  bool empty() const { return data == nullptr; }
  Byte* row(size_t block_row) const { return data + block_row * stride; }

  // (x, y) must be a block's corner.
  BasicImageView window(uint32_t x, uint32_t y, uint32_t columns, uint32_t rows) const {
    const FormatTraits& layout = traits(format);
    return {row(y / layout.block_height) + layout.row_bytes(x), columns, rows, stride, format};
  }

  operator BasicImageView<const uint8_t>() const { return {data, width, height, stride, format}; }
};

using ImageView = BasicImageView<const uint8_t>;
using MutableImageView = BasicImageView<uint8_t>;

// Tightly packed rows. The caller checks an untrusted size against its limit first.
struct Image {
  Image() = default;
  Image(uint32_t columns, uint32_t rows, Format layout = Format::kRgba8);
  explicit Image(ImageView source);

  ImageView view() const { return {bytes.data(), width, height, stride(), format}; }
  MutableImageView mutable_view() { return {bytes.data(), width, height, stride(), format}; }
  size_t stride() const { return traits(format).row_bytes(width); }
  bool operator==(const Image&) const = default;

  uint32_t width = 0;
  uint32_t height = 0;
  Format format = Format::kRgba8;
  Bytes bytes;
};

// The views have the same size and format.
void copy_image(ImageView from, MutableImageView to);

// Takes RGBA8, RGBA16 or RGBA16F.
bool is_opaque(ImageView image);

// These take RGBA8.
// Summed over R, G and B of two views of the same size.
uint64_t squared_rgb_error(ImageView a, ImageView b);
// In dB against a peak of 255; infinite for no error.
double psnr(uint64_t squared_error, uint64_t samples);
double rgb_psnr(ImageView a, ImageView b);

}  // namespace mipstream

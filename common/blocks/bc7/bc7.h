// The client's real-time BC7 encoder, and a decoder for any BC7 block.
//
// Both efforts keep alpha 0 and 255 exact, and a flat block within 1. The scalar, SIMD and GLSL
// encoders give the same bits.
#pragma once

#include <cstdint>

#include "common/core/image.h"

namespace mipstream {

enum class Bc7Effort : uint8_t {
  kFast,  // mode 6, and mode 1 for the few opaque blocks that it fails
  kFine,  // about 1.7 dB better and 25 times slower: for streams above 40 dB
};

// From the command line's scale of 0 to 9.
constexpr Bc7Effort bc7_effort(int effort) {
  return effort > 4 ? Bc7Effort::kFine : Bc7Effort::kFast;
}

// `texels` is RGBA8 and `blocks` is BC7, of the same size in texels. A block that hangs over the
// edge repeats the last row and column.
void encode_bc7(ImageView texels, MutableImageView blocks, Bc7Effort effort = Bc7Effort::kFast);
// The reference for the SIMD and GLSL encoders.
void encode_bc7_scalar(ImageView texels, MutableImageView blocks, Bc7Effort effort);

// Reads all eight modes. A block of the reserved mode is transparent black, as on a GPU.
void decode_bc7(ImageView blocks, MutableImageView texels);

}  // namespace mipstream

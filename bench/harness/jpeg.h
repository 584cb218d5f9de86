// libjpeg-turbo, the yardstick: baseline, 4:4:4, with its default DCT.
#pragma once

#include "common/core/image.h"

namespace mipstream::bench {

// From RGBA8. Optimised Huffman tables make a smaller file, and a slower encoder.
Bytes encode_jpeg(ImageView image, int quality, bool optimise = true);
// Takes what encode_jpeg() made, and an RGBA8 view of its size.
void decode_jpeg(ByteSpan file, MutableImageView out);
// The lowest quality that reaches the RGB PSNR, or 100.
int jpeg_quality_for(ImageView image, double psnr);

}  // namespace mipstream::bench

// Other people's block encoders, on one thread.
#pragma once

#include "common/core/image.h"
#include "common/core/result.h"

namespace mipstream::bench {

// Cluster fit, to BC1 or BC3.
Status encode_with_libsquish(const Image& texels, Image& blocks);
// The preset -fast, to 4×4 blocks.
Status encode_with_libastcenc(const Image& texels, Image& blocks);
// Any 4×4 LDR blocks, to RGBA8.
Status decode_with_libastcenc(const Image& blocks, Image& texels);

}  // namespace mipstream::bench

// Reads back what our ASTC encoder makes. General ASTC is far larger, and no client needs it.
#pragma once

#include "common/blocks/decode/block_decoders.h"
#include "common/core/result.h"

namespace mipstream::blocks {

// To RGBA8, rounded as for sRGB. A mode that we do not make is kUnsupported, by name.
Result<Block<uint32_t>> decode_astc_block(const uint8_t* block);

}  // namespace mipstream::blocks

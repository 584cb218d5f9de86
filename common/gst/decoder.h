// Decodes GST payloads to BC1, BC3, BC4, BC5 or ETC1 blocks.
#pragma once

#include <memory>

#include "common/core/tile_codec.h"

namespace mipstream::gst {

std::unique_ptr<TileDecoder> make_decoder(DecoderKind kind);

// Whether GST can code a tile of this format and size.
Status check_tile(Format format, uint32_t width, uint32_t height);

}  // namespace mipstream::gst

#pragma once

#include <memory>

#include "common/core/tile_codec.h"

namespace mipstream::wavelet {

std::unique_ptr<TileDecoder> make_decoder(DecoderKind kind);
std::unique_ptr<TileDecoder> make_scalar_decoder();

// Refuses views that are not RGBA8 tiles.
Status check_tile(ImageView tile, const ParentTile& parent);

}  // namespace mipstream::wavelet

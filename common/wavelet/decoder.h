#pragma once

#include <memory>

#include "common/core/tile_codec.h"
#include "common/wavelet/layout.h"

namespace mipstream::wavelet {

std::unique_ptr<TileDecoder> make_decoder(DecoderKind kind);
std::unique_ptr<TileDecoder> make_scalar_decoder();

// Refuses views that are not tiles of one format that the codec takes.
Result<Depth> tile_depth(ImageView tile, const ParentTile& parent);

}  // namespace mipstream::wavelet

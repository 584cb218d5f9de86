#pragma once

#include <memory>

#include "common/core/tile_codec.h"

namespace mipstream::wavelet {

std::unique_ptr<TileDecoder> make_decoder(DecoderKind kind);

}  // namespace mipstream::wavelet

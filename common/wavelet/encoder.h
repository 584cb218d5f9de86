#pragma once

#include <memory>

#include "common/core/tile_codec.h"

namespace mipstream::wavelet {

std::unique_ptr<TileEncoder> make_encoder(const EncodeSettings& settings);

}  // namespace mipstream::wavelet

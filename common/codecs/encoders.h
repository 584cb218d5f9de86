#pragma once

#include <memory>

#include "common/core/tile_codec.h"

namespace mipstream {

Result<std::unique_ptr<TileEncoder>> make_tile_encoder(const EncodeSettings& settings);

}  // namespace mipstream

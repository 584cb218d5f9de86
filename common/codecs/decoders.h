#pragma once

#include <memory>

#include "common/core/tile_codec.h"

namespace mipstream {

Result<std::unique_ptr<TileDecoder>> make_tile_decoder(Codec codec,
                                                       DecoderKind kind = DecoderKind::kSimd);

}  // namespace mipstream

// Encodes tiles as GST payloads.
#pragma once

#include <memory>

#include "common/core/tile_codec.h"

namespace mipstream::gst {

// The lossy modes that the encoder may pick from. All but the first are for measuring and testing.
enum class Modes : uint8_t { kAll, kDictionary, kHaar4, kHaar8 };

// The source is RGBA8, or with `settings.lossless` a view of blocks in `settings.format`.
Result<std::unique_ptr<TileEncoder>> make_encoder(const EncodeSettings& settings,
                                                  Modes modes = Modes::kAll);

}  // namespace mipstream::gst

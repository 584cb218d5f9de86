// Turns settings into steps and deadzones: all of the encoder's taste, and none of the format.
#pragma once

#include "common/core/tile_codec.h"
#include "common/wavelet/quantiser.h"

namespace mipstream::wavelet {

// The header of a tile at a mip level, with every band still empty.
Header plan_header(const EncodeSettings& settings, ImageView source, uint32_t level);

Deadzone deadzone_for(const EncodeSettings& settings, const Header& header,
                      const TileLayout& layout, BandId id);

uint8_t choose_mode(const Band& band, const QuantisedBand& quantised);

}  // namespace mipstream::wavelet

// Turns settings into steps and deadzones: all of the encoder's taste, and none of the format.
#pragma once

#include "common/core/tile_codec.h"
#include "common/wavelet/quantiser.h"
#include "common/wavelet/transparency.h"

namespace mipstream::wavelet {

// The header of a tile, with every band still empty.
Header plan_header(const EncodeSettings& settings, ImageView source, const AlphaCensus& alpha);

// A PSNR counts every texel's colour, seen or not.
inline bool may_drop_hidden_color(const EncodeSettings& settings) {
  return settings.role == Role::kColor && !settings.lossless && settings.tuning == Tuning::kVisual;
}

Deadzone deadzone_for(const EncodeSettings& settings, const Header& header,
                      const TileLayout& layout, BandId id);

uint8_t choose_mode(const Band& band, const QuantisedBand& quantised);

}  // namespace mipstream::wavelet

// Between texels and planes of 16-bit samples, in SIMD, for every depth and colour transform.
#pragma once

#include "common/core/tile_codec.h"
#include "common/wavelet/workspace.h"

namespace mipstream::wavelet {

// These take arrays of level 0.
void texels_to_samples(ImageView source, const PlaneCoding& coding, const PlanePointers& samples);
void samples_to_texels(const PlanePointers& samples, const PlaneCoding& coding,
                       MutableImageView out);

// Adds the parent's samples, times `sign`, to those arrays of level 1 that are not null.
void add_parent(const TileLayout& layout, const PlaneCoding& coding, const ParentTile& parent,
                int16_t sign, const PlanePointers& means);

inline int channel_at(ImageView tile, Depth depth, size_t x, size_t y, size_t channel) {
  return depth == Depth::kUnorm8 ? tile.row(y)[4 * x + channel]
                                 : load_le<uint16_t>(tile.row(y) + 8 * x + 2 * channel);
}

}  // namespace mipstream::wavelet

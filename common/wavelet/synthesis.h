// The SIMD inverse transform: from the bands in a workspace to texels.
#pragma once

#include "common/core/tile_codec.h"
#include "common/wavelet/workspace.h"

namespace mipstream::wavelet {

using PlanePointers = std::array<int16_t*, kMaxPlanes>;

// Repeats the edge values of a level's array into its margins.
void extend_edges(int16_t* values, const TileLayout& layout, uint32_t level);

// Adds the parent's samples, times `sign`, to arrays of level 1.
void add_parent(const TileLayout& layout, const Header& header, const ParentTile& parent,
                int16_t sign, const PlanePointers& planes);

// Fills each plane's means at `level` from the coarser bands, and at level 1 from the parent.
// Levels go from the coarsest to 1.
void synthesize_means(Workspace& workspace, const TileLayout& layout, const Header& header,
                      const ParentTile& parent, uint32_t level);

// The last level and the colour transform, in one sweep.
void synthesize_texels(const Workspace& workspace, const Header& header, MutableImageView out);

}  // namespace mipstream::wavelet

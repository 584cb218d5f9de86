// The SIMD inverse transform: from the bands in a workspace to texels.
#pragma once

#include "common/core/tile_codec.h"
#include "common/wavelet/workspace.h"

namespace mipstream::wavelet {

// Repeats the edge values of a level's array into its margins.
void extend_edges(int16_t* values, const TileLayout& layout, uint32_t level);

// Fills each plane's means at `level` from the coarser bands, and at level 1 from the parent.
// Levels go from the coarsest to 1.
void synthesize_means(Workspace& workspace, const TileLayout& layout, const Header& header,
                      const ParentTile& parent, uint32_t level);

// These two undo level 1. The samples lie in the workspace.
PlanePointers synthesize_samples(Workspace& workspace, const TileLayout& layout, uint32_t planes);
void synthesize_texels(Workspace& workspace, const TileLayout& layout, const PlaneCoding& coding,
                       MutableImageView out);

}  // namespace mipstream::wavelet

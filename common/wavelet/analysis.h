// The SIMD forward transform.
//
// The encoder takes plain Haar differences first. It subtracts each band's prediction only when
// the coarser bands are quantised, so that it predicts from what the decoder will have. The error
// in the picture is then exactly the quantiser's, in an orthogonal basis.
#pragma once

#include "common/core/tile_codec.h"
#include "common/wavelet/workspace.h"

namespace mipstream::wavelet {

// A tile's Haar bands, by plane, level - 1 and orientation.
class HaarBands {
 public:
  // From a tile's samples, skipping a plane that is null. The means of level 1, and all below
  // them, are less the parent.
  void analyze(PlanePointers finer, const TileLayout& layout, const PlaneCoding& coding,
               const ParentTile& parent);
  // Takes the decoder's prediction off a band, once, and returns what is left to code. It is zero
  // beyond the band's edges, to the end of their blocks.
  const int16_t* residual(const Workspace& workspace, uint32_t plane, const Band& band);

  using Level = std::array<PaddedArray<int16_t>, 4>;

 private:
  std::array<std::array<Level, kMaxLevels>, kMaxPlanes> planes_;
};

}  // namespace mipstream::wavelet

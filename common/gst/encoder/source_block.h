// What the lossy modes need to know of a block's texels, and how well selectors suit them.
//
// One channel is treated as grey, so errors are always sums of squares over R, G and B.
#pragma once

#include <array>

#include "common/core/image.h"
#include "common/gst/assemble.h"
#include "common/gst/encoder/pattern_search.h"

namespace mipstream::gst {

// Y, Co and Cg in 8-bit values.
using RealPlanes = std::array<float, 3>;
// What a squared error in each plane comes to in RGB.
inline constexpr RealPlanes kPlaneWeights = {3, 2, 6};

struct SourceBlock {
  // R, G, B and a count of one, in 16 bits each, so that one addition sums them all.
  std::array<uint64_t, 16> texels;
  uint64_t total;
  int squares;
  RealPlanes mean;
  RealPlanes axis;  // of length 1 in RGB, towards the light
  Line line;
  float energy;  // of the line
  float lambda;  // the squared error that a bit is worth here, which the planner sets
};

// Blocks over the edge repeat the last row and column. BC4 takes `channel`.
SourceBlock read_block(ImageView texels, uint32_t x, uint32_t y, PartKind kind, int channel);

// A block's texels, gathered by their selectors.
class Clusters {
 public:
  Clusters(const SourceBlock& block, PartKind kind, Selectors selectors);

  // The sum of the texels' squared distances from their mean place on the ramp, from 0 to 1.
  float variance() const { return variance_; }
  // The spread of least error.
  RealPlanes best_spread() const;
  // Of the block that a decoder would make.
  int error(const Planes& mean, const Planes& spread) const;

 private:
  const SourceBlock& block_;
  PartKind kind_;
  std::array<uint64_t, 8> sums_ = {};
  uint64_t weighted_ = 0;  // the sums, times their selectors
  float variance_;
};

// Evenly spaced levels along a block's line.
struct Ramp {
  float start;
  float spacing;

  int nearest(float value, int top) const {
    return static_cast<int>(std::clamp((value - start) / spacing + 0.5F, 0.0F, top + 0.5F));
  }
};
// The ramp of `top` + 1 levels that the line rounds to with about the least error.
Ramp fit_ramp(const Line& line, int top);

}  // namespace mipstream::gst

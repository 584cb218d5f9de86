// What the encoder does to a tile's samples on account of alpha. The decoder knows none of it.
#pragma once

#include "common/core/image.h"
#include "common/wavelet/workspace.h"

namespace mipstream::wavelet {

struct AlphaCensus {
  uint32_t clear = 0;
  uint32_t solid = 0;

  bool has_ends() const { return clear + solid > 0; }
};
AlphaCensus count_alpha(ImageView tile, Depth depth);

// Lossy 8-bit alpha keeps 0 and 255 exact by aiming beyond them, since the decoder clamps. Given
// what a trial decoded to, this says whether all of them came out right. If not, it pushes their
// `targets` further out for the next trial.
inline constexpr int kAlphaRounds = 24;
bool push_alpha_ends(ImageView source, const int16_t* decoded, int round, int16_t* targets,
                     int step);

// Replaces the colour under clear texels with what is cheapest to code: the upsampled parent, bent
// to meet the visible texels. Bilinear filtering then draws no halo, either.
void fill_hidden_color(ImageView source, const PlanePointers& upsampled_parent,
                       const PlanePointers& samples);

}  // namespace mipstream::wavelet

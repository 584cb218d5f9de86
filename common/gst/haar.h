// The Haar modes code the selector plane as transform coefficients.
//
// Each selector is first scaled by its block's gain, so that one quantiser weighs the errors of all
// blocks alike. The 8×8 transform is the 4×4 one of four blocks, and one more butterfly between
// their first columns and between their first rows.
#pragma once

#include <algorithm>
#include <array>

#include "common/gst/selectors.h"
#include "common/gst/symbols.h"

namespace mipstream::gst {

// Coefficient 4v + u. On each axis, 0 is the mean, 1 the difference of the halves, and 2 and 3 the
// differences within them. Values count 256ths of a gain.
using HaarBlock = std::array<int, 16>;

// The coefficients that each of a block's eight pairs holds.
inline constexpr std::array<int, 16> kHaarOrder = {1, 4, 5, 0,  2,  3,  8,  12,
                                                   6, 7, 9, 13, 10, 11, 14, 15};
inline constexpr int kMaxHaarValue = 255;

// In 16ths. The mean only moves the ramp, so it needs less care than the rest.
inline constexpr std::array<HaarBlock, 4> kHaarMatrices = {{
    {32, 16, 16, 16, 16, 16, 16, 16, 16, 16, 16, 16, 16, 16, 16, 16},
    {28, 14, 16, 16, 14, 15, 18, 18, 16, 18, 20, 20, 16, 18, 20, 20},
    {24, 12, 18, 18, 12, 16, 24, 24, 18, 24, 32, 32, 18, 24, 32, 32},
    {24, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12},
}};

// What a unit of the matrix adds to each texel that the coefficient covers, in 16ths.
constexpr int haar_weight(int matrix, int coefficient) {
  constexpr std::array kAmplitudes = {64, 91, 128};
  return kHaarMatrices[matrix][coefficient] * kAmplitudes[coefficient % 4 / 2 + coefficient / 8] >>
         4;
}

// In 16ths of a gain. Steps much finer than the selectors' own would be lost in rounding to them.
constexpr int haar_step(int gain, bool wide) { return std::max(22, gain * (wide ? 2 : 5)); }

// The blocks must both have a gain.
constexpr void haar_butterfly(int& first, int& second) {
  const int sum = (first + second) * 181 >> 8;
  second = (first - second) * 181 >> 8;
  first = sum;
}

// Runs the butterflies between the blocks of each group of four: across first, or down first.
template <typename Butterfly>
void join_blocks(const Part& part, const int16_t* gains, bool across_first, Butterfly butterfly) {
  for (const bool across : {across_first, !across_first}) {
    for (uint32_t y = 0; y + (across ? 0 : 1) < part.rows; y += across ? 1 : 2) {
      for (uint32_t x = 0; x < part.columns; x += across ? 2 : 1) {
        const uint32_t first = y * part.columns + x;
        const uint32_t second = first + (across ? 1 : part.columns);
        if (gains[first] == 0 || gains[second] == 0) continue;
        for (int along = 0; along < 4; ++along)
          butterfly(first, second, across ? 4 * along : along);
      }
    }
  }
}

constexpr void inverse_haar(HaarBlock& values) {
  for (const int stride : {1, 4}) {
    for (int line = 0; line < 4; ++line) {
      int* at = &values[line * (5 - stride)];
      const int left = at[0] + at[stride];
      const int right = at[0] - at[stride];
      at[0] = left + at[2 * stride];
      at[stride] = left - at[2 * stride];
      at[2 * stride] = right + at[3 * stride];
      at[3 * stride] = right - at[3 * stride];
    }
  }
}

// The selectors of every block of a part in a Haar mode. `scratch` has room for each block.
void haar_selectors(const Part& part, const Symbols& symbols, HaarBlock* scratch, Selectors* out);

}  // namespace mipstream::gst

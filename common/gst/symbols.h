// A part's symbols, and the order and contexts in which they pass through the entropy stream.
// Encoders, decoders and the table trainer all take this one walk.
#pragma once

#include <array>

#include "common/gst/context_rows.h"
#include "common/gst/contexts.h"
#include "common/gst/part.h"

namespace mipstream::gst {

// One value for each block by rows, with room for SIMD kernels to overrun.
template <typename T>
using PerBlock = std::array<T, kMaxBlocks + 64>;

inline constexpr int kMaxGain = 255;

struct alignas(64) Symbols {
  // The lossy modes: the wavelet details of the blocks' means, for each plane.
  std::array<PerBlock<int16_t>, 3> details;
  // A block's spread runs from its low endpoint to its high one.
  PerBlock<int16_t> gains;  // the spread's luma
  PerBlock<Pair> tilts;     // its Co and Cg, beyond what the part's slopes give

  // A trained pattern, or a link.
  PerBlock<Pair> patterns;
  // The selectors of each new pattern in turn, or the Haar coefficients of each block.
  std::array<PerBlock<Pair>, 8> sixteens;

  // The exact mode.
  PerBlock<Pair> endpoint_links;
  std::array<PerBlock<Pair>, 3> residuals;  // of the low and the high endpoint
};

// Reads a batch into `pairs`, or writes it from there.
class PairChannel {
 public:
  virtual ~PairChannel() = default;
  virtual void transfer(const uint8_t* contexts, Pair* pairs, size_t count) = 0;
};

// Returns the number of new patterns. Whatever a channel reads, the contexts stay in range.
uint32_t transfer_symbols(const Part& part, Symbols& symbols, PairChannel& channel,
                          const ContextRows& rows = simd_context_rows());

// How busy the blocks are under each two details of a wavelet level.
class Activity {
 public:
  Activity(const Part& part, const int16_t* gains, const ContextRows& rows = simd_context_rows());
  // band_stride() / 2 size classes.
  const uint8_t* classes(uint32_t level) const { return &classes_[starts_[level]]; }

 private:
  std::array<uint8_t, kMaxBlocks / 6 + 80> classes_ = {};
  std::array<uint32_t, 6> starts_ = {};
};

// The table for gains `x` and `x + 1` of a row.
inline uint8_t gain_table(const int16_t* above, uint32_t x, uint32_t columns) {
  const auto at = [above](uint32_t column) {
    return std::clamp<int16_t>(above[column], 0, kMaxGain);
  };
  return gain_table(at(x == 0 ? 0 : x - 1), at(x), at(x + 1), at(std::min(x + 2, columns - 1)));
}

// The exact mode's tables for block (x, y). They look only at symbols that come earlier.
uint8_t endpoint_link_table(const Part& part, const Symbols& symbols, uint32_t x, uint32_t y);
uint8_t selector_link_table(const Part& part, const Symbols& symbols, uint32_t x, uint32_t y);
uint8_t residual_table(const Part& part, const Symbols& symbols, uint32_t channel, uint32_t x,
                       uint32_t y);
// The first of the part's tables for new patterns.
uint8_t literal_tables(const Part& part);

}  // namespace mipstream::gst

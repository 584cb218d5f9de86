// Quantises a band with an eye on what its values will cost.
//
// A lone ±1 among zeros costs about eight bits, and one among large values about two. So the
// threshold that a value must pass falls as its neighbours grow, and a block that barely passes is
// dropped whole. This follows the entropy coder closely without asking it.
#pragma once

#include "common/wavelet/workspace.h"

namespace mipstream::wavelet {

// In 1/256 of the step.
struct Deadzone {
  uint16_t lone = 128;      // the threshold among zeros
  uint16_t crowded = 128;   // the least that it falls to
  uint16_t slope = 0;       // its fall for each step of magnitude in the eight neighbours
  uint16_t rounding = 128;  // added to a value that passes, before it is floored
  uint16_t block = 0;       // by how much, in all, a block's values must pass
};

// Keeps the quantiser's sums within 16 bits. It is more than any 8-bit picture needs.
inline constexpr uint32_t kMaxStep = 5100;

struct QuantisedBand {
  const int16_t* values = nullptr;  // they lie as the band's own do
  BlockFlags flags = {};
  uint32_t blocks = 0;  // flagged
  uint32_t total = 0;   // of the magnitudes, each capped
};

class Quantiser {
 public:
  // The result's values last until the next call.
  QuantisedBand quantise(const int16_t* residual, const Band& band, const Steps& steps,
                         const GainPicks& gains, const Deadzone& deadzone);

 private:
  PaddedArray<int16_t> magnitudes_ = make_values(1);
  PaddedArray<int16_t> quantised_ = make_values(1);
};

}  // namespace mipstream::wavelet

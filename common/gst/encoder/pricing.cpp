// Choices that the lossy modes share.
#include <cmath>

#include "common/gst/encoder/modes.h"

namespace mipstream::gst {

int likely_gain(const SourceBlock& block, const SpreadScale& scale) {
  // Sixteen typical selectors have a variance near 1.6, and keep some 85% of the energy.
  const float spread = std::sqrt(block.energy * (0.85F / 1.6F)) * block.axis[0];
  return std::clamp(static_cast<int>(std::lround(spread * kUnit / scale.steps[0])), 1, kMaxGain);
}

Pair cheapest_rounding(const EncodeModel& model, uint8_t table, std::array<float, 2> ideal,
                       std::array<float, 2> weights) {
  std::array<int, 2> nearest;
  for (int i = 0; i < 2; ++i) {
    nearest[i] = static_cast<int>(
        std::clamp(ideal[i] + std::copysign(0.5F, ideal[i]), float{INT16_MIN}, float{INT16_MAX}));
  }
  if (nearest[0] == 0 && nearest[1] == 0) return {};
  Pair best;
  float least = 1e30F;
  const auto consider = [&](int first, int second) {
    const Pair pair = {static_cast<int16_t>(first), static_cast<int16_t>(second)};
    const float cost = model.lossy_bits(table, pair) +
                       weights[0] * (ideal[0] - first) * (ideal[0] - first) +
                       weights[1] * (ideal[1] - second) * (ideal[1] - second);
    best = cost < least ? pair : best;
    least = std::min(cost, least);
  };
  const auto shrunk = [](int value) { return value - (value > 0 ? 1 : 0) + (value < 0 ? 1 : 0); };
  consider(nearest[0], nearest[1]);
  consider(shrunk(nearest[0]), nearest[1]);
  consider(nearest[0], shrunk(nearest[1]));
  consider(shrunk(nearest[0]), shrunk(nearest[1]));
  return best;
}

PricedTilt choose_tilt(const EncodeModel& model, float lambda, const Part& part,
                       const SpreadScale& scale, int gain, const RealPlanes& ideal,
                       float variance) {
  if (!part.has_tilts() || gain == 0) return {};
  const Planes untilted = scale.spread(gain, {});
  std::array<float, 2> steps;
  std::array<float, 2> weights;
  for (int plane = 1; plane < 3; ++plane) {
    const float step = static_cast<float>(scale.steps[plane]) / kUnit;
    steps[plane - 1] = (ideal[plane] * kUnit - untilted[plane]) / scale.steps[plane];
    weights[plane - 1] = variance * kPlaneWeights[plane] * step * step / lambda;
  }
  const uint8_t table = tilt_table(size_class(gain), part.tilt_bias);
  const Pair tilt = cheapest_rounding(model, table, steps, weights);
  return {tilt, model.lossy_bits(table, tilt)};
}

}  // namespace mipstream::gst

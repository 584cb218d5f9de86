// Transforms the selector plane, and rounds its coefficients by their price.
#include <cmath>
#include <vector>

#include "common/gst/encoder/modes.h"
#include "common/gst/haar.h"

namespace mipstream::gst {
namespace {

// Orthonormal coefficients, in gains.
using Spectrum = std::array<float, 16>;

constexpr float kRootHalf = 0.70710678F;

Spectrum forward_haar(Line values) {
  for (const int stride : {1, 4}) {
    for (int line = 0; line < 4; ++line) {
      float* at = &values[line * (5 - stride)];
      const std::array old = {at[0], at[stride], at[2 * stride], at[3 * stride]};
      at[0] = (old[0] + old[1] + old[2] + old[3]) / 2;
      at[stride] = (old[0] + old[1] - old[2] - old[3]) / 2;
      at[2 * stride] = (old[0] - old[1]) * kRootHalf;
      at[3 * stride] = (old[2] - old[3]) * kRootHalf;
    }
  }
  return values;
}

class HaarPlanner {
 public:
  HaarPlanner(const LossyJob& job, Plan& plan)
      : job_(job),
        part_(plan.part),
        symbols_(plan.symbols),
        scale_(part_),
        wide_(part_.kind == PartKind::kBc4),
        spectra_(part_.blocks()),
        bit_weights_(part_.blocks()) {}

  double run() {
    for (uint32_t block = 0; block < part_.blocks(); ++block) analyse(block);
    if (part_.mode == Mode::kHaar8) {
      join_blocks(part_, symbols_.gains.data(), true, [&](uint32_t first, uint32_t second, int at) {
        const float sum = (spectra_[first][at] + spectra_[second][at]) * kRootHalf;
        spectra_[second][at] = (spectra_[first][at] - spectra_[second][at]) * kRootHalf;
        spectra_[first][at] = sum;
      });
    }
    for (uint32_t block = 0; block < part_.blocks(); ++block)
      quantise(block, symbols_.gains[block]);

    std::vector<HaarBlock> scratch(part_.blocks());
    std::vector<Selectors> selectors(part_.blocks());
    haar_selectors(part_, symbols_, scratch.data(), selectors.data());
    double error = 0;
    for (uint32_t block = 0; block < part_.blocks(); ++block) {
      const Clusters clusters(job_.blocks[block], part_.kind, selectors[block]);
      const int gain = symbols_.gains[block];
      symbols_.tilts[block] = choose_tilt(job_.model, job_.blocks[block].lambda, part_, scale_,
                                          gain, clusters.best_spread(), clusters.variance())
                                  .tilt;
      error += clusters.error(job_.mean(block), scale_.spread(gain, symbols_.tilts[block])) /
               job_.blocks[block].lambda;
    }
    return error;
  }

 private:
  // The ramp should span what is left of the block after quantising, so this quantises it once.
  void analyse(uint32_t index) {
    const SourceBlock& block = job_.blocks[index];
    symbols_.gains[index] = 0;
    if (block.energy < 6 * block.lambda) return;
    // A block that changes only in hue still needs a gain.
    const float luma =
        std::max(block.axis[0] * kUnit / scale_.steps[0], 1 / std::sqrt(block.energy));
    Spectrum& spectrum = spectra_[index] = forward_haar(block.line);
    for (float& value : spectrum) value *= luma;
    bit_weights_[index] = 1 / (luma * luma * block.lambda);

    const int guess = likely_gain(block, scale_);
    quantise(index, guess);
    HaarBlock kept;
    for (int place = 0; place < 16; ++place) {
      const Pair pair = symbols_.sixteens[place / 2][index];
      kept[kHaarOrder[place]] = (place % 2 == 0 ? pair.first : pair.second) *
                                haar_step(guess, wide_) *
                                haar_weight(part_.variant, kHaarOrder[place]);
    }
    if (kept == HaarBlock{}) return;
    inverse_haar(kept);
    Line line;
    for (int texel = 0; texel < 16; ++texel) line[texel] = kept[texel] / 4096.0F;
    const int top = top_selector(part_.kind);
    const Ramp ramp = fit_ramp(line, top);
    symbols_.gains[index] =
        std::clamp(static_cast<int>(std::lround(ramp.spacing * top)), 1, kMaxGain);
    spectrum[0] = -4 * (ramp.start + ramp.spacing * top / 2);
  }

  void quantise(uint32_t block, int gain) {
    const float unit = haar_step(gain, wide_) / 256.0F;
    for (int pair = 0; pair < 8; ++pair) {
      std::array<float, 2> ideal = {};
      std::array<float, 2> weights = {};
      for (int half = 0; half < 2 && gain > 0; ++half) {
        const int at = kHaarOrder[2 * pair + half];
        const float step = unit * kHaarMatrices[part_.variant][at];
        ideal[half] = std::clamp<float>(spectra_[block][at] / step, -kMaxHaarValue, kMaxHaarValue);
        // An error in the mean only shifts the selectors on their ramp, and the endpoints follow.
        weights[half] = step * step * bit_weights_[block] * (at == 0 ? 0.2F : 1);
      }
      symbols_.sixteens[pair][block] =
          cheapest_rounding(job_.model, haar_table(size_class(gain), pair), ideal, weights);
    }
  }

  const LossyJob& job_;
  const Part& part_;
  Symbols& symbols_;
  const SpreadScale scale_;
  const bool wide_;
  std::vector<Spectrum> spectra_;
  std::vector<float> bit_weights_;  // the bits that a squared error of one gain is worth
};

}  // namespace

double plan_haar(const LossyJob& job, Plan& plan) { return HaarPlanner(job, plan).run(); }

}  // namespace mipstream::gst

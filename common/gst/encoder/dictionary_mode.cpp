// Block by block, picks the selectors that cost least once the endpoints are refitted to them: none
// (a flat block), a trained pattern, those of an earlier block, or new ones.
#include <cmath>
#include <vector>

#include "common/gst/encoder/modes.h"

namespace mipstream::gst {
namespace {

struct Effort {
  size_t rows;        // of trained patterns to search
  size_t candidates;  // of those, to judge exactly
  size_t neighbours;
};
constexpr auto kEfforts = std::to_array<Effort>({{1024, 1, 2},
                                                 {2048, 1, 2},
                                                 {2048, 2, 2},
                                                 {8192, 2, 2},
                                                 {8192, 4, 4},
                                                 {8192, 6, 4},
                                                 {8192, 8, 4},
                                                 {8192, 12, 4},
                                                 {8192, 16, 4},
                                                 {8192, 24, 4}});
constexpr std::array<Pair, 4> kNeighbours = {kLeft, kAbove, {-2, -1}, {-2, 1}};

// In bits' worth of energy. Below the first, no pattern pays for itself; below the second, no new
// one.
constexpr float kLeastForPattern = 3;
constexpr float kLeastForLiteral = 45;

struct Choice {
  Selectors selectors;
  Pair symbol;
  int gain = 0;
  Pair tilt;
  int error = 0;
  float cost = 0;
};

class DictionaryPlanner {
 public:
  DictionaryPlanner(const LossyJob& job, Plan& plan)
      : job_(job),
        part_(plan.part),
        symbols_(plan.symbols),
        effort_(kEfforts[job.effort]),
        scale_(part_),
        wide_(part_.kind == PartKind::kBc4),
        chosen_(part_.blocks()) {}

  double run() {
    double error = 0;
    uint32_t literals = 0;
    for (index_ = 0; index_ < part_.blocks(); ++index_) {
      choose();
      chosen_[index_] = best_.selectors;
      symbols_.gains[index_] = best_.gain;
      symbols_.tilts[index_] = best_.tilt;
      symbols_.patterns[index_] = best_.symbol;
      if (best_.symbol == kNew) put_literal(best_.selectors, wide_, literals++, symbols_);
      error += best_.error / block().lambda;
    }
    return error;
  }

 private:
  const SourceBlock& block() const { return job_.blocks[index_]; }

  void choose() {
    const uint32_t x = index_ % part_.columns;
    gain_table_ = index_ < part_.columns ? kFirstRowGainTable
                                         : gain_table(&symbols_.gains[index_ - x - part_.columns],
                                                      x & ~1U, part_.columns);
    best_ = {.selectors = Selectors::of_pattern(kEvenBits, wide_)};
    best_.error = Clusters(block(), part_.kind, best_.selectors).error(job_.mean(index_), {});
    best_.cost = best_.error + block().lambda * gain_bits(0);
    if (block().energy < kLeastForPattern * block().lambda) return;

    try_trained_patterns();
    for (const Pair link : std::span(kNeighbours).first(effort_.neighbours)) {
      const int distance = link_distance(link, part_.columns);
      if (distance <= 0 || distance > static_cast<int>(index_)) continue;
      if (symbols_.gains[index_ - distance] > 0) consider(chosen_[index_ - distance], link, 0);
    }
    if (block().energy >= kLeastForLiteral * block().lambda) try_own_selectors();
  }

  void try_trained_patterns() {
    const uint8_t table = pattern_table(size_class(likely_gain(block(), scale_)));
    std::array<PatternMatch, kEfforts.back().candidates> matches;
    const PatternSearch& search = job_.model.search;
    const size_t found = search.find(shape_of(block().line), job_.model.prices(table),
                                     block().lambda / block().energy, effort_.rows,
                                     std::span(matches).first(effort_.candidates));
    for (const PatternMatch& match : std::span(matches).first(found)) {
      consider(Selectors::of_pattern(transformed(search.pattern(match.row), match.symmetry), wide_),
               job_.model.symbol_of(match), 0);
    }
  }

  void try_own_selectors() {
    const int top = top_selector(part_.kind);
    const Ramp ramp = fit_ramp(block().line, top);
    // A block that rounds as an earlier one did is likely a repeat of it.
    uint32_t hash = 0;
    for (const float value : block().line) hash = (hash + ramp.nearest(value, top)) * 0x9E3779B1U;
    Seen& seen = seen_[hash >> 20];
    if (seen.hash == hash && seen.block < index_) {
      consider(chosen_[seen.block], link_between(index_, seen.block, part_.columns), 0);
    }
    seen = {hash, index_};

    consider_literal(ramp);
    if (job_.effort < 5) return;
    for (const float stretch : {0.8F, 1.25F})
      consider_literal({ramp.start * stretch, ramp.spacing * stretch});
  }

  // Rounds each two texels up or down, whichever costs less after those before them.
  void consider_literal(const Ramp& ramp) {
    const int top = top_selector(part_.kind);
    const float weight = ramp.spacing * ramp.spacing / block().lambda;
    std::array<Pair, 8> pairs;
    Selectors selectors;
    float total_bits = 0;
    for (int pair = 0; pair < 8; ++pair) {
      const uint8_t table =
          kLiteralTables[pair == 0 ? first_literal_index(wide_)
                                   : literal_index(wide_, pair, [&](int k) { return pairs[k]; })];
      const float first = (block().line[2 * pair] - ramp.start) / ramp.spacing;
      const float second = (block().line[2 * pair + 1] - ramp.start) / ramp.spacing;
      float least = 1e30F;
      float bits = 0;
      for (int corner = 0; corner < 4; ++corner) {
        const int16_t a = std::clamp(static_cast<int>(first), 0, top - 1) + corner % 2;
        const int16_t b = std::clamp(static_cast<int>(second), 0, top - 1) + corner / 2;
        const float own_bits = job_.model.lossy_bits(table, {a, b});
        const float cost =
            own_bits + weight * ((first - a) * (first - a) + (second - b) * (second - b));
        pairs[pair] = cost < least ? Pair{a, b} : pairs[pair];
        bits = cost < least ? own_bits : bits;
        least = std::min(cost, least);
      }
      selectors.set(2 * pair, pairs[pair].first, wide_);
      selectors.set(2 * pair + 1, pairs[pair].second, wide_);
      total_bits += bits;
    }
    consider(selectors, kNew, total_bits);
  }

  float gain_bits(int gain) const {
    if (index_ % 2 == 0) return job_.model.first_gain_bits(gain_table_, gain);
    return job_.model.lossy_bits(gain_table_,
                                 {symbols_.gains[index_ - 1], static_cast<int16_t>(gain)});
  }

  void consider(Selectors selectors, Pair symbol, float extra_bits) {
    const Clusters clusters(block(), part_.kind, selectors);
    const RealPlanes ideal = clusters.best_spread();
    float kept = 0;
    for (int plane = 0; plane < 3; ++plane)
      kept += kPlaneWeights[plane] * ideal[plane] * ideal[plane];
    // Even free endpoints of any precision would not save these selectors.
    if (block().energy - kept * clusters.variance() + block().lambda * (extra_bits + 2) >
        best_.cost)
      return;

    const float steps = ideal[0] * kUnit / scale_.steps[0];
    // ETC1's tables lie far apart, so more gains must be tried to reach the next one.
    const int stride =
        part_.kind == PartKind::kEtc1 ? 1 + static_cast<int>(std::abs(steps) / 5) : 1;
    const int below = std::clamp(static_cast<int>(steps) - stride / 2, 1, kMaxGain - 2 * stride);
    for (int gain = below; gain <= below + stride; gain += stride) {
      const PricedTilt tilt =
          choose_tilt(job_.model, block().lambda, part_, scale_, gain, ideal, clusters.variance());
      const float bits = extra_bits + tilt.bits + gain_bits(gain) +
                         job_.model.lossy_bits(pattern_table(size_class(gain)), symbol);
      const int error = clusters.error(job_.mean(index_), scale_.spread(gain, tilt.tilt));
      const float cost = error + block().lambda * bits;
      if (cost < best_.cost) best_ = {selectors, symbol, gain, tilt.tilt, error, cost};
    }
  }

  struct Seen {
    uint32_t hash = 0;
    uint32_t block = kMaxBlocks;
  };

  const LossyJob& job_;
  const Part& part_;
  Symbols& symbols_;
  const Effort effort_;
  const SpreadScale scale_;
  const bool wide_;
  std::vector<Selectors> chosen_;
  std::array<Seen, 4096> seen_;
  uint32_t index_ = 0;
  uint8_t gain_table_ = 0;
  Choice best_;
};

}  // namespace

double plan_dictionary(const LossyJob& job, Plan& plan) {
  return DictionaryPlanner(job, plan).run();
}

}  // namespace mipstream::gst

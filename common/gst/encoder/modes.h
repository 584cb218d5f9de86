// The steps that turn a part of a tile into symbols. Every lossy choice minimises squared error
// plus lambda times bits.
#pragma once

#include <span>

#include "common/gst/encoder/encode_model.h"
#include "common/gst/encoder/source_block.h"
#include "common/gst/symbols.h"

namespace mipstream::gst {

struct Plan {
  Part part = {PartKind::kBc1, Mode::kDictionary, 1, 1};
  Symbols symbols = {};
};

struct LossyJob {
  const EncodeModel& model;
  std::span<const SourceBlock> blocks;
  float lambda;  // for the means
  int effort;
  // As a decoder will have them, once plan_means() has run.
  std::array<PerBlock<int>, 3>& means;

  Planes mean(size_t block) const { return {means[0][block], means[1][block], means[2][block]}; }
};

// Comes first. It also sets the part's slopes, and leaves a guess at each gain and tilt.
void plan_means(const LossyJob& job, Plan& plan);
// Comes last: picks the biases that suit the gains and tilts as they turned out.
void settle_biases(const EncodeModel& model, Plan& plan);

// These fill in gains, tilts and selectors, and return the error in bits' worth.
double plan_dictionary(const LossyJob& job, Plan& plan);
// In the plan's mode, with its matrix.
double plan_haar(const LossyJob& job, Plan& plan);

// Codes part `index` of `blocks` unchanged, with the plan's variant.
void plan_exact(const EncodeModel& model, ImageView blocks, size_t index, Plan& plan);

// Appends the part's header, and puts its symbols in the stream.
void write_plan(const EncodeModel& model, Plan& plan, Bytes& headers, entropy::Encoder& stream);

// The gain that the block would take if most of its energy were kept.
int likely_gain(const SourceBlock& block, const SpreadScale& scale);

struct PricedTilt {
  Pair tilt;
  float bits = 0;
};
// The tilt to go with `gain`, for selectors whose ideal spread and variance are given.
PricedTilt choose_tilt(const EncodeModel& model, float lambda, const Part& part,
                       const SpreadScale& scale, int gain, const RealPlanes& ideal, float variance);

// Of a pair of ideal values in steps, each rounded to the nearest or one nearer zero, or both to
// zero. `weights` are the errors of one step, in bits.
Pair cheapest_rounding(const EncodeModel& model, uint8_t table, std::array<float, 2> ideal,
                       std::array<float, 2> weights);

// The link from block `from` back to block `to`.
inline Pair link_between(uint32_t from, uint32_t to, uint32_t columns) {
  return {static_cast<int16_t>(-1 - (from / columns - to / columns)),
          static_cast<int16_t>(to % columns - from % columns)};
}

// Writes new pattern number `literal`.
inline void put_literal(Selectors selectors, bool wide, uint32_t literal, Symbols& symbols) {
  for (int pair = 0; pair < 8; ++pair) {
    symbols.sixteens[pair][literal] = {static_cast<int16_t>(selectors.at(2 * pair, wide)),
                                       static_cast<int16_t>(selectors.at(2 * pair + 1, wide))};
  }
}

}  // namespace mipstream::gst

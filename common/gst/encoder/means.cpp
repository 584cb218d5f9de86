// Codes the picture of block means under the 5/3 wavelet.
#include <cmath>
#include <vector>

#include "common/gst/encoder/modes.h"
#include "common/gst/reconstruct.h"

namespace mipstream::gst {
namespace {

using Details = PerBlock<int16_t>;

// Decoding a symbol takes time, so a whole batch is left out unless it saves this many bits each.
constexpr float kSymbolPrice = 0.15F;

void lift(int* line, size_t halves, size_t stride) {
  const auto at = [&](size_t index) -> int& { return line[index * stride]; };
  for (size_t i = halves; i-- > 0;) {
    at(2 * i + 1) -= (at(2 * i) + at(std::min(2 * i + 2, 2 * halves - 2))) >> 1;
  }
  for (size_t i = halves; i-- > 0;) {
    at(2 * i) += (at(i > 0 ? 2 * i - 1 : 1) + at(2 * i + 1) + 2) >> 2;
  }
}

// Returns the base, and leaves the details counted in their steps.
int forward_wavelet(const Part& part, uint32_t plane, std::vector<int> values,
                    PerBlock<float>& details) {
  const WaveletLevels levels(part);
  std::array<int, kMaxBlocks> grid;
  for (uint32_t index = 0; index < levels.count(); ++index) {
    const WaveletLevel& level = levels[index];
    const size_t stride = 2 * level.width;
    for (uint32_t y = 0; y < 2 * level.height; ++y) {
      const int* row = &values[std::min(y, level.fine_height - 1) * level.fine_width];
      for (uint32_t x = 0; x < stride; ++x)
        grid[y * stride + x] = row[std::min(x, level.fine_width - 1)];
      lift(&grid[y * stride], level.width, 1);
    }
    for (size_t x = 0; x < stride; ++x) lift(&grid[x], level.height, stride);
    for (uint32_t band = 0; band < 3; ++band) {
      float* out = &details[level.offset + band * level.band_stride()];
      const float scale = 1.0F / band_step(part.step, plane, index, band);
      const int* corner = &grid[(band + 1) / 2 * stride + (band + 1) % 2];
      for (uint32_t y = 0; y < level.height; ++y) {
        for (uint32_t x = 0; x < level.width; ++x) *out++ = corner[2 * (y * stride + x)] * scale;
      }
      if (level.size() % 2 == 1) *out = 0;
    }
    for (uint32_t at = 0; at < level.size(); ++at) {
      values[at] = grid[2 * (at / level.width * stride + at % level.width)];
    }
  }
  return std::clamp(values[0], INT16_MIN, INT16_MAX);
}

// Calls visit(table, offset) for each two details of a group of levels.
template <typename Visit>
void for_each_pair(const Part& part, const Activity& activity, uint32_t plane, uint32_t group,
                   int bias, const Visit& visit) {
  const WaveletLevels levels(part);
  for (uint32_t index = group; index < levels.count(); ++index) {
    if (std::min(index, kLevelGroups - 1) != group) break;
    const uint32_t stride = levels[index].band_stride();
    for (uint32_t band = 0; band < 3; ++band) {
      for (uint32_t at = 0; at < stride; at += 2) {
        visit(detail_table(activity.classes(index)[at / 2], plane, index, band, bias),
              levels[index].offset + band * stride + at);
      }
    }
  }
}

// Walks downhill from `start`. Costs are close to convex in the bias.
template <typename Cost>
uint8_t cheapest_bias(int start, const Cost& cost) {
  int best = start;
  uint64_t least = cost(best);
  for (const int direction : {-1, 1}) {
    for (int bias = start + direction; bias > kAbsent && bias < int{kBiasCount};
         bias += direction) {
      const uint64_t bits = cost(bias);
      if (bits > least) break;
      best = bias;
      least = bits;
    }
  }
  return best;
}

void settle_detail_biases(const EncodeModel& model, const Activity& activity, uint32_t plane,
                          Plan& plan) {
  const Details& details = plan.symbols.details[plane];
  for (uint32_t group = 0; group < kLevelGroups; ++group) {
    bool any = false;
    for_each_pair(plan.part, activity, plane, group, 1,
                  [&](uint8_t, uint32_t at) { any |= (details[at] | details[at + 1]) != 0; });
    uint8_t& bias = plan.part.planes[plane].biases[group];
    bias = !any ? kAbsent : cheapest_bias(bias == kAbsent ? 7 : bias, [&](int candidate) {
      uint64_t cost = 0;
      for_each_pair(plan.part, activity, plane, group, candidate, [&](uint8_t table, uint32_t at) {
        cost += model.lossy_tables.cost(table, {details[at], details[at + 1]});
      });
      return cost;
    });
  }
}

void settle_tilt_bias(const EncodeModel& model, Plan& plan) {
  const std::span tilts(plan.symbols.tilts.data(), plan.part.blocks());
  if (plan.part.kind != PartKind::kBc1 ||
      std::ranges::all_of(tilts, [](Pair tilt) { return tilt == Pair{}; })) {
    plan.part.tilt_bias = kAbsent;
    return;
  }
  const int start = plan.part.tilt_bias == kAbsent ? 7 : plan.part.tilt_bias;
  plan.part.tilt_bias = cheapest_bias(start, [&](int bias) {
    uint64_t cost = 0;
    for (size_t block = 0; block < tilts.size(); ++block) {
      cost += model.lossy_tables.cost(tilt_table(size_class(plan.symbols.gains[block]), bias),
                                      tilts[block]);
    }
    return cost;
  });
}

// Rounds as the priced choice will, roughly.
int16_t with_dead_zone(float value) {
  return static_cast<int16_t>(
      std::clamp(value + std::copysign(0.33F, value), float{INT16_MIN}, float{INT16_MAX}));
}

void code_plane(const LossyJob& job, const Activity& activity, uint32_t plane,
                const std::vector<int>& targets, Plan& plan) {
  PerBlock<float> ideal = {};
  plan.part.planes[plane].base = forward_wavelet(plan.part, plane, targets, ideal);
  Details& details = plan.symbols.details[plane];
  std::ranges::transform(ideal, details.begin(), with_dead_zone);
  settle_detail_biases(job.model, activity, plane, plan);

  // The steps are set so that one of them is the same error in every band.
  const float step = static_cast<float>(plan.part.step) / kWaveletUnit;
  const float weight = 16 * kPlaneWeights[0] * step * step / job.lambda;
  for (uint32_t group = 0; group < kLevelGroups; ++group) {
    const int bias = plan.part.planes[plane].biases[group];
    if (bias == kAbsent) continue;
    float saving = 0;  // in bits, against leaving the group out
    for_each_pair(plan.part, activity, plane, group, bias, [&](uint8_t table, uint32_t at) {
      const Pair pair =
          cheapest_rounding(job.model, table, {ideal[at], ideal[at + 1]}, {weight, weight});
      details[at] = pair.first;
      details[at + 1] = pair.second;
      saving += weight * (pair.first * (2 * ideal[at] - pair.first) +
                          pair.second * (2 * ideal[at + 1] - pair.second)) -
                job.model.lossy_bits(table, pair) - kSymbolPrice;
    });
    // A lone plane may be alpha, whose few details must all stay.
    if (saving > 0 || plan.part.kind == PartKind::kBc4) continue;
    for_each_pair(plan.part, activity, plane, group, bias,
                  [&](uint8_t, uint32_t at) { details[at] = details[at + 1] = 0; });
    plan.part.planes[plane].biases[group] = kAbsent;
  }
  reconstruct_means(plan.part, plan.symbols, plane, job.means[plane]);
}

// Clear and solid blocks of alpha must stay exactly so. Their means are aimed past the end of the
// range, where decoders clamp, until the wavelet's ripples no longer reach back into it. Returns
// whether that came about.
bool code_with_exact_extremes(const LossyJob& job, const Activity& activity,
                              std::vector<int> targets, Plan& plan) {
  constexpr int kRounds = 12;
  for (int round = 0; round <= kRounds; ++round) {
    bool missed = false;
    for (size_t block = 0; block < targets.size(); ++block) {
      const int squares = job.blocks[block].squares;
      if (squares != 0 && squares != 48 * 255 * 255) continue;
      const int miss = squares == 0 ? job.means[0][block] : kWhite - job.means[0][block];
      if (round > 0 && miss < kUnit / 2) continue;
      const int push =
          (round == 0 ? 0 : miss * (kWaveletUnit / kUnit)) + plan.part.step * (2 + round) / 4;
      targets[block] += squares == 0 ? -push : push;
      missed = true;
    }
    if (round > 0 && !missed) return true;
    if (round < kRounds) code_plane(job, activity, 0, targets, plan);
  }
  return false;
}

void guess_spreads(const LossyJob& job, Plan& plan) {
  // Hue often follows brightness in one way over a whole tile.
  std::array<double, 3> products = {1e-3};
  for (const SourceBlock& block : job.blocks) {
    // The cap keeps a few hard edges from deciding it.
    const float weight = std::min(block.energy, 100 * block.lambda) * block.axis[0];
    for (int plane = 0; plane < 3; ++plane) products[plane] += weight * block.axis[plane];
  }
  for (int plane = 1; plane < 3 && plan.part.kind == PartKind::kBc1; ++plane) {
    plan.part.slopes[plane - 1] =
        std::lround(std::clamp(64 * products[plane] / products[0], -127.0, 127.0));
  }
  const SpreadScale scale(plan.part);
  float saving = 0;  // roughly, in bits
  for (size_t index = 0; index < job.blocks.size(); ++index) {
    const SourceBlock& block = job.blocks[index];
    const int gain = block.energy < 8 * block.lambda ? 0 : likely_gain(block, scale);
    const auto tilt = [&](int plane) {
      const float off_slope = block.axis[plane] - block.axis[0] * scale.slopes[plane - 1] / 64;
      saving += std::max(
          0.85F * block.energy * off_slope * off_slope * kPlaneWeights[plane] / block.lambda - 6,
          0.0F);
      return with_dead_zone(0.7F * std::sqrt(block.energy) * off_slope * kUnit /
                            scale.steps[plane]);
    };
    plan.symbols.gains[index] = gain;
    plan.symbols.tilts[index] = gain == 0 ? Pair{} : Pair{tilt(1), tilt(2)};
  }
  if (saving < kSymbolPrice * job.blocks.size()) plan.symbols.tilts.fill({});
  settle_tilt_bias(job.model, plan);
}

}  // namespace

void plan_means(const LossyJob& job, Plan& plan) {
  guess_spreads(job, plan);
  const Activity activity(plan.part, plan.symbols.gains.data());
  std::vector<int> targets(job.blocks.size());
  for (uint32_t plane = 0; plane < plane_count(plan.part.kind); ++plane) {
    // Decoders round the means down, and BC1 does so again between its endpoints.
    const int lift = plane == 0 && plan.part.kind == PartKind::kBc1 ? 16 : 4;
    for (size_t block = 0; block < targets.size(); ++block) {
      targets[block] = static_cast<int>(job.blocks[block].mean[plane] * kWaveletUnit) + lift;
    }
    if (plan.part.kind != PartKind::kBc4) {
      code_plane(job, activity, plane, targets, plan);
      continue;
    }
    while (!code_with_exact_extremes(job, activity, targets, plan) && plan.part.step > 4) {
      plan.part.step = plan.part.step * 3 / 4;
    }
  }
}

void settle_biases(const EncodeModel& model, Plan& plan) {
  const Activity activity(plan.part, plan.symbols.gains.data());
  for (uint32_t plane = 0; plane < plane_count(plan.part.kind); ++plane) {
    settle_detail_biases(model, activity, plane, plan);
  }
  settle_tilt_bias(model, plan);
}

}  // namespace mipstream::gst

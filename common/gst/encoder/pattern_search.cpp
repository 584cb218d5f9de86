#include "common/gst/encoder/pattern_search.h"

#include <algorithm>
#include <cmath>

#include "common/gst/selectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/gst/encoder/pattern_search.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace mipstream::gst::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// For each of a group's 32 places, the best score there (in 4096ths of the energy) and its group.
// The places do not depend on the vectors' width, so neither does the result.
void score_groups(const PatternSearch::Group* groups, size_t count, const Shape& shape,
                  const PatternSearch::Prices& prices, int16_t weight, int16_t* scores,
                  int16_t* winners) {
  constexpr size_t kGroup = PatternSearch::kGroup;
  const hn::CappedTag<int16_t, kGroup> d;
  using Vector = hn::Vec<decltype(d)>;
  constexpr size_t kLanes = hn::MaxLanes(d);
  std::array<Vector, 16> block;
  for (size_t k = 0; k < 16; ++k) block[k] = hn::Set(d, shape[k]);
  std::array<Vector, kGroup / kLanes> best;
  std::array<Vector, kGroup / kLanes> best_group;
  best.fill(hn::Set(d, INT16_MIN));
  best_group.fill(hn::Zero(d));

  size_t group = 0;
  for (; group < count; ++group) {
    if (group % 4 == 1) {
      // Hardly any pattern leaves less than 3% of the energy, so dearer ones cannot win.
      const int ceiling = 3970 - (prices.least_from_group[group] * weight >> 16);
      Vector most = best[0];
      for (const Vector& other : best) most = hn::Max(most, other);
      if (!hn::AllFalse(d, most > hn::Set(d, ceiling))) break;
    }
    for (size_t v = 0; v < best.size(); ++v) {
      Vector total = hn::Zero(d);
      Vector weakest = hn::Set(d, INT16_MAX);
      Vector signs = hn::Zero(d);
#pragma GCC unroll 4
      for (size_t part = 0; part < 16; part += 4) {
        Vector sum = hn::Zero(d);
#pragma GCC unroll 4
        for (size_t k = part; k < part + 4; ++k) {
          sum = sum + hn::MulHigh(block[k], hn::Load(d, &groups[group].components[k][v * kLanes]));
        }
        total = total + hn::Abs(sum);
        weakest = hn::Min(weakest, hn::Abs(sum));
        signs = signs ^ sum;
      }
      // A symmetry changes an even number of signs, so an odd one out counts against the fit.
      total = total - (hn::ShiftRight<15>(signs) & (weakest + weakest));
      const Vector price = hn::LoadU(d, &prices.rows[group * kGroup + v * kLanes]);
      const Vector score = hn::MulHigh(total, total) - hn::MulHigh(price, hn::Set(d, weight));
      best_group[v] = hn::IfThenElse(score > best[v], hn::Set(d, group), best_group[v]);
      best[v] = hn::Max(best[v], score);
    }
  }
  for (size_t v = 0; v < best.size(); ++v) {
    hn::StoreU(best[v], d, scores + v * kLanes);
    hn::StoreU(best_group[v], d, winners + v * kLanes);
  }
}

}  // namespace mipstream::gst::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mipstream::gst {

HWY_EXPORT(score_groups);

Line line_of(uint32_t pattern) {
  const Selectors selectors = {pattern};
  Line line;
  for (int texel = 0; texel < 16; ++texel) {
    line[texel] = selectors.at(texel, false) - selectors.sum(false) / 16.0F;
  }
  return line;
}

Shape shape_of(const Line& line) {
  float energy = 1e-6F;
  for (const float value : line) energy += value * value;
  const float scale = 32700.0F / 2 / std::sqrt(energy);
  Shape shape;
  for (int corner = 0; corner < 4; ++corner) {
    const int at = corner / 2 * 4 + corner % 2;
    // Texel at ^ 3 is the mirror image across, and at ^ 12 the one down.
    const float top_even = line[at] + line[at ^ 3];
    const float top_odd = line[at] - line[at ^ 3];
    const float bottom_even = line[at ^ 12] + line[at ^ 15];
    const float bottom_odd = line[at ^ 12] - line[at ^ 15];
    shape[corner] = static_cast<int16_t>((top_even + bottom_even) * scale);
    shape[4 + corner] = static_cast<int16_t>((top_odd + bottom_odd) * scale);
    shape[8 + corner] = static_cast<int16_t>((top_even - bottom_even) * scale);
    shape[12 + corner] = static_cast<int16_t>((top_odd - bottom_odd) * scale);
  }
  return shape;
}

PatternSearch::PatternSearch(std::span<const uint32_t> patterns) {
  for (uint32_t index = 0; index < patterns.size(); ++index) {
    const uint32_t transposed = transformed(patterns[index], 8);
    bool distinct = true;
    for (uint32_t symmetry = 0; symmetry < 8; ++symmetry) {
      distinct &= transformed(patterns[index], symmetry) != transposed;
    }
    patterns_.push_back(patterns[index]);
    if (distinct) patterns_.push_back(transposed);
    origins_.resize(patterns_.size(), index);
  }
  groups_.resize((rows() + kGroup - 1) / kGroup);
  for (size_t row = 0; row < rows(); ++row) {
    const Shape shape = shape_of(line_of(patterns_[row]));
    for (size_t k = 0; k < 16; ++k) groups_[row / kGroup].components[k][row % kGroup] = shape[k];
  }
}

PatternSearch::Prices PatternSearch::prices(std::span<const float> bits) const {
  Prices prices = {std::vector<int16_t>(groups_.size() * kGroup, INT16_MAX),
                   std::vector<int16_t>(groups_.size())};
  int16_t least = INT16_MAX;
  for (size_t row = rows(); row-- > 0;) {
    // Only differences matter, and this offset makes room for 20 bits.
    prices.rows[row] = static_cast<int16_t>(std::min((bits[row] - 4) * 2048, float{INT16_MAX}));
    least = std::min(least, prices.rows[row]);
    prices.least_from_group[row / kGroup] = least;
  }
  return prices;
}

size_t PatternSearch::find(const Shape& shape, const Prices& prices, float bit_price,
                           size_t row_limit, std::span<PatternMatch> best) const {
  const auto weight = static_cast<int16_t>(std::min(bit_price * (2 << 16), float{INT16_MAX}));
  std::array<int16_t, kGroup> scores;
  std::array<int16_t, kGroup> winners;
  HWY_DYNAMIC_DISPATCH(score_groups)
  (groups_.data(), std::min(groups_.size(), row_limit / kGroup), shape, prices, weight,
   scores.data(), winners.data());

  std::array<int32_t, kGroup> keys;
  for (size_t place = 0; place < kGroup; ++place) {
    keys[place] = scores[place] * 65536 + 65535 - static_cast<int>(winners[place] * kGroup + place);
  }
  size_t found = 0;
  for (; found < best.size(); ++found) {
    int32_t top = INT32_MIN;
    for (const int32_t key : keys) top = std::max(top, key);
    const uint32_t row = 65535 - (top & 65535);
    if (row >= rows()) break;
    keys[row % kGroup] = INT32_MIN;
    best[found] = {row, best_symmetry(shape, row)};
  }
  return found;
}

uint32_t PatternSearch::best_symmetry(const Shape& shape, size_t row) const {
  uint32_t negative = 0;
  uint32_t weakest = 0;
  int least = INT32_MAX;
  for (uint32_t part = 0; part < 4; ++part) {
    int sum = 0;
    for (size_t k = 4 * part; k < 4 * part + 4; ++k) {
      sum += shape[k] * groups_[row / kGroup].components[k][row % kGroup];
    }
    negative |= (sum < 0 ? 1 : 0) << part;
    weakest = std::abs(sum) < least ? part : weakest;
    least = std::min(least, std::abs(sum));
  }
  if (std::popcount(negative) % 2 == 1) negative ^= 1 << weakest;
  // Only reversing the ramp negates the part that is even both ways.
  return (negative & 1) != 0 ? 4 | (~negative >> 1 & 3) : negative >> 1 & 3;
}

}  // namespace mipstream::gst
#endif

// Codes finished BC1 or BC4 blocks unchanged. Endpoints and selectors are each either new or those
// of an earlier block, whichever takes fewer bits.
#include <unordered_map>
#include <vector>

#include "common/gst/encoder/modes.h"
#include "common/gst/reconstruct.h"

namespace mipstream::gst {
namespace {

struct Block {
  uint64_t bits = 0;
  uint32_t endpoint_bits = 0;
  Endpoints ends;
  bool swapped = false;
  Selectors selectors;
};

Block unpack(uint64_t bits, bool wide) {
  const int end_bits = wide ? 8 : 16;
  const uint32_t first = bits & ((1U << end_bits) - 1);
  const uint32_t second = bits >> end_bits & ((1U << end_bits) - 1);
  Block block = {bits,
                 first | second << 16,
                 {std::min(first, second), std::max(first, second)},
                 first <= second};
  const auto& indices = (wide ? kBc4Indices : kBc1Indices)[block.swapped];
  for (int texel = 0; texel < 16; ++texel) {
    const uint8_t index = bits >> (2 * end_bits + texel * (wide ? 3 : 2)) & (wide ? 7 : 3);
    block.selectors.set(texel, std::ranges::find(indices, index) - indices.begin(), wide);
  }
  return block;
}

// A symbol, and how far back it points.
struct Option {
  Pair symbol;
  int distance = 0;
  float bits = 1e9F;
};

class ExactPlanner {
 public:
  ExactPlanner(const EncodeModel& model, Plan& plan)
      : model_(model),
        part_(plan.part),
        symbols_(plan.symbols),
        wide_(part_.kind == PartKind::kBc4) {}

  void add(uint64_t bits) {
    index_ = blocks_.size();
    x_ = index_ % part_.columns;
    y_ = index_ / part_.columns;
    const Block& block = blocks_.emplace_back(unpack(bits, wide_));
    const int whole_repeat = distance_to_last(last_block_, bits);
    const int endpoint_repeat = distance_to_last(last_endpoints_, block.endpoint_bits);
    selector_repeat_ = distance_to_last(
        last_selectors_, uint64_t{block.selectors.fine} << 32 | block.selectors.coarse);
    put_literal(block.selectors, wide_, literals_, symbols_);
    literal_bits_ = price_literal();

    std::array<Option, 2> best;  // for the endpoints, and for the selectors
    const auto consider = [&](Pair link, int distance, float extra_bits) {
      symbols_.endpoint_links[index_] = link;
      const Option endpoints = {
          link, distance,
          extra_bits + model_.exact_bits(endpoint_link_table(part_, symbols_, x_, y_), link)};
      const Option selectors = cheapest_selectors(distance);
      if (endpoints.bits + selectors.bits < best[0].bits + best[1].bits)
        best = {endpoints, selectors};
    };
    symbols_.endpoint_links[index_] = kNew;
    consider(block.swapped ? kNewSwapped : kNew, 0, set_residuals());
    for_each_link({endpoint_repeat, whole_repeat}, 0, [&](Pair link, int distance) {
      if (blocks_[index_ - distance].endpoint_bits == block.endpoint_bits)
        consider(link, distance, 0);
    });

    symbols_.endpoint_links[index_] = best[0].symbol;
    symbols_.patterns[index_] = best[1].symbol;
    for (auto& residuals : symbols_.residuals) {
      if (best[0].distance != 0) residuals[index_] = {};
    }
    if (best[1].symbol == kNew) ++literals_;
    distances_.push_back({best[0].distance, best[1].distance});
  }

 private:
  // 0 if the key is new.
  int distance_to_last(std::unordered_map<uint64_t, uint32_t>& last, uint64_t key) const {
    uint32_t& block = last.try_emplace(key, index_).first->second;
    return static_cast<int>(index_ - std::exchange(block, index_));
  }

  // The nearest blocks, the given far ones, and the reach of the block above.
  template <typename Visit>
  void for_each_link(std::array<int, 2> far, int which, const Visit& visit) const {
    const auto offer = [&](Pair link, int distance) {
      if (distance > 0 && distance <= static_cast<int>(index_)) visit(link, distance);
    };
    for (const Pair link : {kLeft, kAbove, Pair{-2, -1}, Pair{-2, 1}}) {
      offer(link, link_distance(link, part_.columns));
    }
    for (const int distance : far)
      offer(link_between(index_, index_ - distance, part_.columns), distance);
    if (y_ > 0) offer(kAsAbove, distances_[index_ - part_.columns][which]);
  }

  Option cheapest_selectors(int endpoint_distance) const {
    const uint8_t table = selector_link_table(part_, symbols_, x_, y_);
    const Selectors own = blocks_[index_].selectors;
    Option best = {kNew, 0, model_.exact_bits(table, kNew) + literal_bits_};
    const auto consider = [&](Pair symbol, int distance) {
      const float bits = model_.exact_bits(table, symbol);
      if (bits < best.bits && blocks_[index_ - distance].selectors == own)
        best = {symbol, distance, bits};
    };
    const std::optional<Pair> trained = model_.symbol_of(own.coarse);
    if (trained && own == Selectors::of_pattern(own.coarse, wide_)) consider(*trained, 0);
    if (endpoint_distance != 0) consider(kAsEndpoints, endpoint_distance);
    for_each_link({selector_repeat_, 0}, 1, consider);
    return best;
  }

  float price_literal() const {
    const auto pair_at = [&](int pair) { return symbols_.sixteens[pair][literals_]; };
    const uint8_t tables = literal_tables(part_);
    float bits = model_.exact_bits(tables + first_literal_index(wide_), pair_at(0));
    for (int pair = 1; pair < 8; ++pair) {
      bits += model_.exact_bits(tables + literal_index(wide_, pair, pair_at), pair_at(pair));
    }
    return bits;
  }

  // Returns their bits.
  float set_residuals() {
    const Endpoints own = blocks_[index_].ends;
    const Endpoints predicted =
        index_ == 0 ? Endpoints{} : blocks_[index_ - (y_ == 0 ? 1 : part_.columns)].ends;
    float bits = 0;
    Pair lead;
    for (uint32_t channel = 0; channel < plane_count(part_.kind); ++channel) {
      const ExactChannel field = exact_channel(wide_, channel);
      const auto residual = [&](uint32_t value, uint32_t guess, int green) {
        const int gap =
            static_cast<int>((value >> field.shift) - (guess >> field.shift)) - green / 2;
        return static_cast<int16_t>(((gap + field.mask / 2 + 1) & field.mask) - field.mask / 2 - 1);
      };
      const Pair pair = {residual(own.low, predicted.low, lead.first),
                         residual(own.high, predicted.high, lead.second)};
      symbols_.residuals[channel][index_] = pair;
      bits += model_.exact_bits(residual_table(part_, symbols_, channel, x_, y_), pair);
      if (channel == 0) lead = pair;
    }
    return bits;
  }

  const EncodeModel& model_;
  const Part& part_;
  Symbols& symbols_;
  const bool wide_;
  std::vector<Block> blocks_;
  std::vector<std::array<int, 2>> distances_;
  std::unordered_map<uint64_t, uint32_t> last_block_;
  std::unordered_map<uint64_t, uint32_t> last_endpoints_;
  std::unordered_map<uint64_t, uint32_t> last_selectors_;
  uint32_t literals_ = 0;

  // Of the block in hand.
  uint32_t index_ = 0;
  uint32_t x_ = 0;
  uint32_t y_ = 0;
  int selector_repeat_ = 0;
  float literal_bits_ = 0;
};

}  // namespace

void plan_exact(const EncodeModel& model, ImageView blocks, size_t index, Plan& plan) {
  ExactPlanner planner(model, plan);
  const size_t block_bytes = traits(blocks.format).block_bytes;
  for (size_t y = 0; y < plan.part.rows; ++y) {
    for (size_t x = 0; x < plan.part.columns; ++x) {
      planner.add(load_le<uint64_t>(blocks.row(y) + x * block_bytes + 8 * index));
    }
  }
}

}  // namespace mipstream::gst

#include "common/gst/symbols.h"

#include <bit>
#include <cstdlib>

namespace mipstream::gst {
namespace {

Pair* in_twos(int16_t* values) { return reinterpret_cast<Pair*>(values); }

bool is_new(Pair link) { return link == kNew || link == kNewSwapped; }

int magnitude(Pair pair) { return std::min(std::abs(pair.first) + std::abs(pair.second), 255); }

// The three blocks above (x, y), with the row's ends repeated.
std::array<Pair, 3> above(const PerBlock<Pair>& pairs, uint32_t columns, uint32_t x, uint32_t y) {
  const Pair* row = &pairs[(y - 1) * columns];
  return {row[x == 0 ? 0 : x - 1], row[x], row[std::min(x + 1, columns - 1)]};
}

class Walk {
 public:
  Walk(const Part& part, Symbols& symbols, PairChannel& channel, const ContextRows& rows)
      : part_(part), symbols_(symbols), channel_(channel), rows_(rows) {}

  uint32_t lossy() {
    gains();
    details();
    const int bias = part_.tilt_bias;
    if (part_.has_tilts()) {
      by_gain(symbols_.tilts, [bias](int size) { return tilt_table(size, bias); });
    }
    if (part_.mode == Mode::kDictionary) {
      by_gain(symbols_.patterns, [](int size) { return pattern_table(size); });
      return literals();
    }
    for (int pair = 0; pair < 8; ++pair) {
      by_gain(symbols_.sixteens[pair], [pair](int size) { return haar_table(size, pair); });
    }
    return 0;
  }

  uint32_t exact() {
    for (uint32_t y = 0; y < part_.rows; ++y) {
      const auto row = [&](PerBlock<Pair>& pairs, const auto& table) {
        for (uint32_t x = 0; x < part_.columns; ++x) contexts_[x] = table(x);
        channel_.transfer(contexts_.data(), &pairs[y * part_.columns], part_.columns);
      };
      row(symbols_.endpoint_links,
          [&](uint32_t x) { return endpoint_link_table(part_, symbols_, x, y); });
      for (uint32_t c = 0; c < plane_count(part_.kind); ++c) {
        row(symbols_.residuals[c],
            [&](uint32_t x) { return residual_table(part_, symbols_, c, x, y); });
      }
      row(symbols_.patterns,
          [&](uint32_t x) { return selector_link_table(part_, symbols_, x, y); });
    }
    return literals();
  }

 private:
  void gains() {
    const uint32_t columns = part_.columns;
    std::fill_n(contexts_.data(), kMaxSide / 2, kFirstRowGainTable);
    for (uint32_t y = 0; y < part_.rows; ++y) {
      int16_t* row = &symbols_.gains[y * columns];
      channel_.transfer(contexts_.data(), in_twos(row), columns / 2);
      rows_.after_gains(row, columns, contexts_.data());
    }
    for (int16_t& gain : std::span(symbols_.gains).first(part_.blocks())) {
      gain = std::min<int16_t>(std::max<int16_t>(gain, 0), kMaxGain);
    }
    rows_.size_classes(symbols_.gains.data(), part_.blocks(), gain_classes_.data());
  }

  template <typename Table>
  void pick_tables(const uint8_t* classes, size_t count, Table table, uint8_t* contexts) const {
    ClassTables by_class;
    for (int size = 0; size < 16; ++size) by_class[size] = table(size);
    rows_.look_up(by_class, classes, count, contexts);
  }

  void details() {
    const WaveletLevels levels(part_);
    const Activity activity(part_, symbols_.gains.data(), rows_);
    for (uint32_t plane = 0; plane < plane_count(part_.kind); ++plane) {
      for (uint32_t level = 0; level < levels.count(); ++level) {
        const int bias = part_.planes[plane].biases[std::min(level, kLevelGroups - 1)];
        if (bias == kAbsent) continue;
        const size_t count = levels[level].band_stride() / 2;
        for (uint32_t band = 0; band < 3; ++band) {
          pick_tables(
              activity.classes(level), count,
              [=](int size) { return detail_table(size, plane, level, band, bias); },
              &contexts_[band * count]);
        }
        channel_.transfer(contexts_.data(), in_twos(&symbols_.details[plane][levels[level].offset]),
                          3 * count);
      }
    }
  }

  template <typename Table>
  void by_gain(PerBlock<Pair>& pairs, Table table) {
    const size_t count = part_.blocks();
    pick_tables(gain_classes_.data(), count, table, contexts_.data());
    channel_.transfer(contexts_.data(), pairs.data(), count);
  }

  uint32_t literals() {
    uint32_t count = 0;
    for (size_t block = 0; block < part_.blocks(); ++block) {
      count += load_le<uint32_t>(&symbols_.patterns[block]) == std::bit_cast<uint32_t>(kNew);
    }
    if (count == 0) return 0;
    const bool wide = part_.kind == PartKind::kBc4;
    const uint8_t tables = literal_tables(part_);
    std::fill_n(contexts_.data(), count, tables + first_literal_index(wide));
    const auto& sixteens = symbols_.sixteens;
#pragma GCC unroll 8
    for (int pair = 0; pair < 8; ++pair) {
      uint8_t* __restrict contexts = contexts_.data();
      for (size_t at = 0; pair > 0 && at < count; ++at) {
        contexts[at] = tables + literal_index(wide, pair, [&](int k) { return sixteens[k][at]; });
      }
      channel_.transfer(contexts, symbols_.sixteens[pair].data(), count);
    }
    return count;
  }

  const Part& part_;
  Symbols& symbols_;
  PairChannel& channel_;
  const ContextRows& rows_;
  PerBlock<uint8_t> contexts_ = {};
  PerBlock<uint8_t> gain_classes_ = {};
};

}  // namespace

uint32_t transfer_symbols(const Part& part, Symbols& symbols, PairChannel& channel,
                          const ContextRows& rows) {
  Walk walk(part, symbols, channel, rows);
  return part.mode == Mode::kExact ? walk.exact() : walk.lossy();
}

Activity::Activity(const Part& part, const int16_t* gains, const ContextRows& rows) {
  std::array<int16_t, std::tuple_size_v<decltype(classes_)>> sizes = {};
  const WaveletLevels levels(part);
  std::array<std::array<int16_t, kMaxBlocks / 4 + 1>, 2> sums;
  const int16_t* fine = gains;
  uint32_t start = 0;
  for (uint32_t index = 0; index < levels.count(); ++index) {
    const WaveletLevel& level = levels[index];
    // Four times the mean gain, at every level.
    const int shift = index == 0 ? 0 : 2;
    int16_t* __restrict coarse = sums[index % 2].data();
    for (uint32_t y = 0; y < level.height; ++y) {
      const int16_t* top = fine + 2 * y * level.fine_width;
      const int16_t* bottom = fine + std::min(2 * y + 1, level.fine_height - 1) * level.fine_width;
      int16_t* row = coarse + y * level.width;
      const size_t whole = level.fine_width / 2;
      for (size_t x = 0; x < whole; ++x) {
        // Gains are small, so one addition serves both columns.
        const uint32_t both = load_le<uint32_t>(top + 2 * x) + load_le<uint32_t>(bottom + 2 * x);
        row[x] = ((both & 0xFFFF) + (both >> 16) + shift) >> shift;
      }
      if (whole < level.width)
        row[whole] = (2 * (top[2 * whole] + bottom[2 * whole]) + shift) >> shift;
    }
    coarse[level.size()] = coarse[level.size() - 1];
    starts_[index] = start;
    const size_t count = level.band_stride() / 2;
    for (size_t at = 0; at < count; ++at) {
      sizes[start + at] = static_cast<int16_t>(coarse[2 * at] + coarse[2 * at + 1] + 1) >> 1;
    }
    start += count;
    fine = coarse;
  }
  rows.size_classes(sizes.data(), start, classes_.data());
}

uint8_t endpoint_link_table(const Part& part, const Symbols& symbols, uint32_t x, uint32_t y) {
  if (y == 0) return kEndpointLinkTables[18];
  const auto [left, middle, right] = above(symbols.endpoint_links, part.columns, x, y);
  constexpr std::array kKinds = {kNew, kNewSwapped, kLeft, kAbove, kAsAbove};
  const int kind = std::ranges::find(kKinds, middle) - kKinds.begin();
  return kEndpointLinkTables[3 * kind + is_new(left) + is_new(right)];
}

uint8_t selector_link_table(const Part& part, const Symbols& symbols, uint32_t x, uint32_t y) {
  const Pair own = symbols.endpoint_links[y * part.columns + x];
  const int kind = is_new(own) ? 0 : own == kLeft || own == kAbove ? 1 : 2;
  const int fresh =
      y == 0 ? 1 : std::ranges::count(above(symbols.patterns, part.columns, x, y), kNew);
  return kSelectorLinkTables[(part.kind == PartKind::kBc4 ? 12 : 0) + 4 * kind + fresh];
}

uint8_t residual_table(const Part& part, const Symbols& symbols, uint32_t channel, uint32_t x,
                       uint32_t y) {
  const uint32_t block = y * part.columns + x;
  if (!is_new(symbols.endpoint_links[block])) return kZeroTable[0];
  int size = 24;
  if (y > 0) {
    const auto [left, middle, right] = above(symbols.residuals[channel], part.columns, x, y);
    size = magnitude(left) + 2 * magnitude(middle) + magnitude(right);
  }
  if (channel > 0) {
    return kRedBlueTables[size_class((size + magnitude(symbols.residuals[channel - 1][block])) >>
                                     1)];
  }
  return part.kind == PartKind::kBc4 ? kValueTables[size_class((size + 3) >> 2)]
                                     : kGreenTables[size_class((size + 1) >> 1)];
}

uint8_t literal_tables(const Part& part) {
  return part.mode == Mode::kExact
             ? kExactLiteralTables[part.variant % kExactVariants * kLiteralTableCount]
             : kLiteralTables[0];
}

}  // namespace mipstream::gst

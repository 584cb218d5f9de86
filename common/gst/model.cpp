#include "common/gst/model.h"

#include <algorithm>

#include "common/gst/selectors.h"

namespace mipstream::gst {
namespace {

constexpr uint32_t kPatterns[] = {
#include "common/gst/trained/patterns.inc"
};
constexpr entropy::Cell kLossyCells[] = {
#include "common/gst/trained/lossy_tables.inc"
};
constexpr entropy::Cell kExactCells[] = {
#include "common/gst/trained/exact_tables.inc"
};

}  // namespace

TrainedData built_in_data() { return {kPatterns, kLossyCells, kExactCells}; }

Pair pattern_symbol(uint32_t rank) {
  // Squares of 8×8 fill the columns 0, -1, 1, -2 of the first two rows, and then the rest by rows.
  const int square = rank / 64;
  int row = square / 32;
  int turn = square % 32;
  if (square < 8) {
    row = square / 4;
    turn = square % 4;
  } else if (square < 64) {
    row = (square - 8) / 28;
    turn = 4 + (square - 8) % 28;
  }
  const int column = turn % 2 == 0 ? turn / 2 : -1 - turn / 2;
  // Within a square, Z order.
  const auto alternate_bits = [](uint32_t bits) {
    return static_cast<int>((bits & 1) | (bits >> 1 & 2) | (bits >> 2 & 4));
  };
  return {static_cast<int16_t>(8 * row + alternate_bits(rank)),
          static_cast<int16_t>(8 * column + alternate_bits(rank >> 1))};
}

std::vector<uint32_t> ranked_patterns(std::span<const uint32_t> trained) {
  std::vector<uint32_t> ranked = {kEvenBits, ~kEvenBits, 0, ~0U};
  for (const uint32_t pattern : trained) {
    const size_t start = ranked.size();
    for (uint32_t symmetry = 0; symmetry < 16; ++symmetry) {
      const uint32_t image = transformed(pattern, symmetry);
      if (std::find(ranked.begin() + start, ranked.end(), image) == ranked.end()) {
        ranked.push_back(image);
      }
    }
    if (ranked.size() > kPatternCount) {
      ranked.resize(start);
      break;
    }
  }
  return ranked;
}

DecodeModel::DecodeModel(const TrainedData& data)
    : patterns(kPatternCount), lossy_tables(data.lossy_cells), exact_tables(data.exact_cells) {
  uint32_t rank = 0;
  for (const uint32_t pattern : ranked_patterns(data.patterns)) {
    patterns[pattern_place(pattern_symbol(rank++))] = pattern;
  }
}

const DecodeModel& built_in_decode_model() {
  static const DecodeModel model(built_in_data());
  return model;
}

}  // namespace mipstream::gst

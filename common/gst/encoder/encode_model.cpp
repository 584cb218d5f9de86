#include "common/gst/encoder/encode_model.h"

#include <bit>

#include "common/gst/selectors.h"

namespace mipstream::gst {
namespace {

// Close enough for pricing, and the same under every maths library.
float rough_log2(float value) {
  const auto bits = std::bit_cast<uint32_t>(value);
  const float fraction = static_cast<float>(bits & 0x7FFFFF) / 0x800000;
  return static_cast<float>(bits >> 23) - 127 + fraction + 0.343F * fraction * (1 - fraction);
}

}  // namespace

EncodeModel::EncodeModel(const TrainedData& data)
    : lossy_tables(data.lossy_cells),
      exact_tables(data.exact_cells),
      search(data.patterns),
      by_pattern_(2 * kPatternCount),
      row_symbols_(search.rows()) {
  uint32_t rank = 0;
  for (const uint32_t pattern : ranked_patterns(data.patterns)) {
    by_pattern_[slot_of(pattern)] = {pattern, pattern_symbol(rank++)};
  }
  for (size_t row = 0; row < search.rows(); ++row) {
    for (uint32_t symmetry = 0; symmetry < 8; ++symmetry) {
      row_symbols_[row][symmetry] = symbol_of(transformed(search.pattern(row), symmetry)).value();
    }
  }
  std::vector<float> bits(search.rows());
  for (int index = 0; index < kPatternTables.count; ++index) {
    for (size_t row = 0; row < search.rows(); ++row) {
      bits[row] = (lossy_bits(kPatternTables[index], row_symbols_[row].front()) +
                   lossy_bits(kPatternTables[index], row_symbols_[row].back())) /
                  2;
    }
    prices_.push_back(search.prices(bits));
  }

  for (int index = 0; index < kGainTables.count; ++index) {
    for (int16_t first = 0; first < 256; ++first) {
      float chance = 1e-6F;
      for (int16_t second = 0; first < 128 && second < 128; ++second) {
        const uint32_t code = lossy_tables.code(kGainTables[index], {first, second});
        if ((code & entropy::EncodeTables::kEscapeBit) != 0) continue;
        chance += static_cast<float>(code >> 10 & 1023) / (1024 << 2 * (code >> 20 & 3));
      }
      first_gain_bits_[index][first] = -rough_log2(chance);
    }
  }
}

size_t EncodeModel::slot_of(uint32_t pattern) const {
  size_t slot = pattern * 0x9E3779B1U >> 16;
  while (by_pattern_[slot].symbol.first >= 0 && by_pattern_[slot].pattern != pattern) {
    slot = (slot + 1) % by_pattern_.size();
  }
  return slot;
}

std::optional<Pair> EncodeModel::symbol_of(uint32_t pattern) const {
  const Pair symbol = by_pattern_[slot_of(pattern)].symbol;
  return symbol.first >= 0 ? std::optional(symbol) : std::nullopt;
}

const EncodeModel& built_in_encode_model() {
  static const EncodeModel model(built_in_data());
  return model;
}

}  // namespace mipstream::gst

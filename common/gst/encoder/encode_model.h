#pragma once

#include <array>
#include <optional>
#include <vector>

#include "common/entropy/encoder.h"
#include "common/gst/encoder/pattern_search.h"
#include "common/gst/model.h"

namespace mipstream::gst {

// The trained data, arranged for pricing and searching. Never changed once built.
class EncodeModel {
 public:
  explicit EncodeModel(const TrainedData& data);

  float lossy_bits(uint8_t table, Pair pair) const {
    return lossy_tables.cost(table, pair) / 256.0F;
  }
  float exact_bits(uint8_t table, Pair pair) const {
    return exact_tables.cost(table, pair) / 256.0F;
  }
  // The first gain of a pair, whatever the second.
  float first_gain_bits(uint8_t table, int gain) const {
    return first_gain_bits_[table - kGainTables.first][gain];
  }
  std::optional<Pair> symbol_of(uint32_t pattern) const;
  Pair symbol_of(PatternMatch match) const { return row_symbols_[match.row][match.symmetry]; }
  const PatternSearch::Prices& prices(uint8_t table) const {
    return prices_[table - kPatternTables.first];
  }

  entropy::EncodeTables lossy_tables;
  entropy::EncodeTables exact_tables;
  PatternSearch search;

 private:
  struct Entry {
    uint32_t pattern = 0;
    Pair symbol = {-1, 0};  // negative for an empty slot
  };
  size_t slot_of(uint32_t pattern) const;

  std::vector<Entry> by_pattern_;  // a hash table, at most half full
  std::vector<std::array<Pair, 8>> row_symbols_;
  std::vector<PatternSearch::Prices> prices_;
  std::array<std::array<float, 256>, kGainTables.count> first_gain_bits_;
};

const EncodeModel& built_in_encode_model();

}  // namespace mipstream::gst

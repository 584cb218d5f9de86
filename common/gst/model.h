// What training fixes: the patterns that start every tile's dictionary, and the entropy tables.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "common/gst/contexts.h"

namespace mipstream::gst {

struct TrainedData {
  // One pattern for each set of mirror images, the most used first.
  std::span<const uint32_t> patterns;
  std::span<const entropy::Cell> lossy_cells;
  std::span<const entropy::Cell> exact_cells;
};
TrainedData built_in_data();

// The trained patterns have the symbols from (0, -128) to (127, 127).
inline constexpr uint32_t kPatternCount = 128 * 256;
constexpr bool names_pattern(Pair symbol) {
  return symbol.first >= 0 && symbol.first < 128 && symbol.second >= -128 && symbol.second < 128;
}
constexpr uint32_t pattern_place(Pair symbol) { return symbol.first << 8 | (symbol.second & 255); }

// The symbol of the pattern with this rank. Neighbours in rank share an entropy cell, and the first
// 512 lie where cells can be small.
Pair pattern_symbol(uint32_t rank);

// By rank: the four flat patterns, then the distinct images of each trained one, up to
// kPatternCount.
std::vector<uint32_t> ranked_patterns(std::span<const uint32_t> trained);

// Never changed once built, so threads can share it.
struct DecodeModel {
  explicit DecodeModel(const TrainedData& data);

  std::vector<uint32_t> patterns;  // by pattern_place()
  entropy::DecodeTables lossy_tables;
  entropy::DecodeTables exact_tables;
};
const DecodeModel& built_in_decode_model();

}  // namespace mipstream::gst

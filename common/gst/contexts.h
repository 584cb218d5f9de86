// Which entropy table codes each symbol. The lossy modes share one set of tables, and the exact
// mode has another.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "common/entropy/tables.h"

namespace mipstream::gst {

using entropy::Pair;

// A run of tables within a set.
struct Family {
  int first;
  int count;

  constexpr Family then(int next_count) const { return {end(), next_count}; }
  constexpr int end() const { return first + count; }
  constexpr uint8_t operator[](int index) const { return first + std::clamp(index, 0, count - 1); }
};

// In both sets, for a symbol that is all but sure to be (0, 0).
inline constexpr Family kZeroTable = {0, 1};

inline constexpr int kNarrowLiteralTables = 29;  // two-bit selectors
inline constexpr int kLiteralTableCount = kNarrowLiteralTables + 33;
inline constexpr int kHaarClasses = 12;

inline constexpr Family kLiteralTables = kZeroTable.then(kLiteralTableCount);
inline constexpr Family kGainTables = kLiteralTables.then(17);
inline constexpr Family kTiltTables = kGainTables.then(16);
inline constexpr Family kPatternTables = kTiltTables.then(12);
inline constexpr Family kLumaTables = kPatternTables.then(20);
inline constexpr Family kChromaTables = kLumaTables.then(16);
inline constexpr Family kHaarTables = kChromaTables.then(5 * kHaarClasses);
inline constexpr int kLossyTableCount = kHaarTables.end();

inline constexpr int kExactVariants = 2;
inline constexpr Family kExactLiteralTables = kZeroTable.then(kExactVariants * kLiteralTableCount);
inline constexpr Family kEndpointLinkTables = kExactLiteralTables.then(19);
inline constexpr Family kSelectorLinkTables = kEndpointLinkTables.then(24);
inline constexpr Family kGreenTables = kSelectorLinkTables.then(16);
inline constexpr Family kRedBlueTables = kGreenTables.then(16);
inline constexpr Family kValueTables = kRedBlueTables.then(16);
inline constexpr int kExactTableCount = kValueTables.end();

// A link names an earlier block of the tile: (-1 - rows up, columns to the right). The links that
// would point at the block itself, or just after it, have other meanings.
inline constexpr Pair kNew = {-1, 0};
inline constexpr Pair kAsEndpoints = {-1, 1};  // the block that gave the endpoints
inline constexpr Pair kAsAbove = {-1, 2};      // as far back as the block above reached
inline constexpr Pair kNewSwapped = {-1, 3};   // new endpoints, the lower one first
inline constexpr Pair kLeft = {-1, -1};
inline constexpr Pair kAbove = {-2, 0};

constexpr int link_distance(Pair link, uint32_t columns) {
  return (-1 - link.first) * static_cast<int>(columns) - link.second;
}

// From 0 to 15, and about logarithmic above 6. Sixteen bits let compilers vectorise its callers.
constexpr int16_t size_class(int16_t size) {
  const auto part = [size](int16_t add, int shift) -> int16_t {
    return static_cast<int16_t>(size + add) >> shift;
  };
  return std::min(std::min(std::min(size, part(6, 1)), std::min(part(24, 2), part(66, 3))),
                  int16_t{15});
}

// For two gains, from the four in the row above that touch them.
constexpr uint8_t gain_table(int16_t left, int16_t first, int16_t second, int16_t right) {
  return kGainTables.first +
         size_class(static_cast<int16_t>(first + second + ((left + right + 1) >> 1)));
}
inline constexpr uint8_t kFirstRowGainTable = kGainTables[16];

constexpr uint8_t tilt_table(int gain_class, int bias) {
  return gain_class == 0 ? kZeroTable[0] : kTiltTables[gain_class + bias - 10];
}
constexpr uint8_t pattern_table(int gain_class) {
  return gain_class == 0 ? kZeroTable[0] : kPatternTables[gain_class - 1];
}
constexpr uint8_t haar_table(int gain_class, int pair) {
  constexpr std::array kGroups = {0, 1, 2, 2, 3, 3, 4, 4};
  return gain_class == 0
             ? kZeroTable[0]
             : kHaarTables[kGroups[pair] * kHaarClasses + std::min(gain_class, kHaarClasses) - 1];
}

// For two wavelet details, from the class of the gains around them.
constexpr uint8_t detail_table(int activity_class, uint32_t plane, int level, uint32_t band,
                               int bias) {
  const int shift = bias - 8 + 2 * std::max(level - 2, 0) - (band == 2 ? 2 : 0);
  return plane == 0 ? kLumaTables[activity_class + shift]
                    : kChromaTables[(activity_class >> 1) + shift];
}

// For two selectors of a new pattern, from the one to their left and the two above them. It counts
// from the start of the literal tables. The first two of a pattern take the table after these.
constexpr int literal_index(bool wide, int left, int above_first, int above_second) {
  return wide ? kNarrowLiteralTables + ((left + above_first) >> 1) * 4 + (above_second >> 1)
              : (left + above_first) * 4 + above_second;
}
constexpr int first_literal_index(bool wide) {
  return (wide ? kLiteralTableCount : kNarrowLiteralTables) - 1;
}
// The same for pair 1 to 7 of a pattern, where `earlier(k)` gives pair k.
template <typename Earlier>
constexpr int literal_index(bool wide, int pair, const Earlier& earlier) {
  const int mask = wide ? 7 : 3;
  if (pair == 1) {
    const int left = earlier(0).second & mask;
    return literal_index(wide, left, left, left);
  }
  const Pair above = earlier(pair - 2);
  const int left = pair % 2 == 0 ? above.first : earlier(pair - 1).second;
  return literal_index(wide, left & mask, above.first & mask, above.second & mask);
}

}  // namespace mipstream::gst

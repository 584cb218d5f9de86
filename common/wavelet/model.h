// The context model: which table codes each pair of coefficients, and each group of block flags.
//
// Each decoded pair leaves an *activity*, a byte that grows with the logarithm of its size. A
// pair's *mix* is an average of the activities near it, in its own band and in related ones. The
// band and pass pick a *set*, and the set maps the mix to one of the trained tables.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>

#include "common/entropy/tables.h"
#include "common/wavelet/layout.h"

namespace mipstream::wavelet {

// By a pair's size |a| + |b|: the first for sizes below 16, the second for min(size, 127) / 8.
alignas(16) inline constexpr std::array<uint8_t, 16> kSmallActivity = {
    0, 36, 60, 78, 91, 102, 111, 119, 126, 132, 137, 142, 147, 151, 155, 158};
alignas(16) inline constexpr std::array<uint8_t, 16> kLargeActivity = {
    0, 0, 171, 188, 201, 211, 219, 226, 232, 237, 241, 245, 248, 251, 253, 255};

// A set has 16 entries for mix / 4 below a mix of 64, then 16 for mix / 16.
inline constexpr uint32_t kSetSize = 32;
inline constexpr uint32_t kBandKinds = 7;
inline constexpr uint32_t kSets = 2 * kBandKinds * kLastMode * 3;
uint32_t set_of(const TileLayout& layout, uint32_t plane, const Band& band, uint8_t mode,
                uint32_t pass);

// One symbol holds the flags of four blocks in a column. The first tables are for these.
inline constexpr uint32_t kFlagsPerSymbol = 4;
inline constexpr uint32_t kNoFlagGuide = kFlagsPerSymbol + 1;
inline constexpr uint32_t kFlagTables = kLastFlaggedMode * (kNoFlagGuide + 1);
inline constexpr uint8_t kGainTable = kFlagTables;
// Those that no set names.
inline constexpr uint32_t kFixedTables = kGainTable + 1;
// `guide` counts the flags of the same four blocks in the guiding band, or is kNoFlagGuide.
inline uint8_t flag_table(uint8_t mode, uint32_t guide) {
  return (mode - 1) * (kNoFlagGuide + 1) + guide;
}

struct BandId {
  uint32_t plane = 0;
  uint32_t band = 0;
};

// The earlier bands whose activities foretell a band's.
struct Relatives {
  std::optional<BandId> wide;  // read over a cross of five pairs
  bool wide_is_coarser = false;
  std::optional<BandId> sibling;  // read at the pair alone
  std::optional<BandId> flag_guide;
};
Relatives relatives_of(const TileLayout& layout, BandId id);

// What mipstream-train-wavelet made: the tables' cells, and kSets × kSetSize table numbers.
std::span<const entropy::Cell> trained_cells();
std::span<const uint8_t> trained_sets();
const entropy::DecodeTables& decode_tables();

}  // namespace mipstream::wavelet

// Static rANS tables over pairs of integers. proto/entropy.md is the spec.
//
// A symbol is a *cell*: a square of 1, 4, 16 or 64 pairs, with raw bits to pick one of them. Fine
// cells cover the likely pairs and coarse ones the tails, so 1,024 slots serve any spread, and one
// table look-up decodes two values with their signs.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace mipstream::entropy {

// Ten bits keep the tables in use within a CPU's first-level cache, and leave room for six raw
// bits before a 16-bit refill.
inline constexpr uint32_t kSlotBits = 10;
inline constexpr uint32_t kSlots = 1U << kSlotBits;
inline constexpr uint32_t kMaxCellShift = 3;
inline constexpr uint32_t kMaxLanes = 32;
// Between symbols, a lane's state is at least this.
inline constexpr uint32_t kStateFloor = 1U << 16;
// SIMD kernels may touch this many elements past the end of a batch's contexts and pairs.
inline constexpr size_t kBatchSlack = 16;

struct Pair {
  int16_t first = 0;
  int16_t second = 0;

  bool operator==(const Pair&) const = default;
};

// The pairs (a, b) with a >> shift == first and b >> shift == second.
struct Cell {
  int8_t first;  // -16 to 15, as is `second`
  int8_t second;
  uint8_t shift;
  uint16_t frequency;  // 1 to 1,023

  // This one cell stands for any pair, which then follows in plain bytes.
  constexpr bool is_escape() const { return first == -16 && second == -16 && shift == 0; }
};

// A slot holds all that decoding needs, one half for each value of the pair:
//   bits 0-9    frequency                  bits 16-25  the slot's rank within its cell
//   bit  10     low bit of the shift       bit  26     high bit of the shift
//   bits 11-15  first, signed              bits 27-31  second, signed
inline constexpr uint32_t kSlotCellMask = 0xFC00FC00;
inline constexpr uint32_t kSlotEscape = 0x80008000;

// Up to 256 tables, picked by a context byte.
class DecodeTables {
 public:
  // The tables' cells, back to back. A table ends where its frequencies reach kSlots.
  explicit DecodeTables(std::span<const Cell> cells);

  // Table t starts at t * kSlots. Shaders read this as it is.
  std::span<const uint32_t> slots() const { return slots_; }
  size_t size() const { return slots_.size() / kSlots; }

 private:
  std::vector<uint32_t> slots_;
};

}  // namespace mipstream::entropy

// A block's sixteen selectors, and the symmetries that stretch the trained patterns.
#pragma once

#include <bit>
#include <cstdint>

namespace mipstream::gst {

inline constexpr uint32_t kEvenBits = 0x55555555;

// Selectors rise along the ramp, from the low endpoint to the high one. Texel 4y + x has bits
// 2(4y + x) and up of `coarse`. BC4's selectors have a third, lowest bit at that place in `fine`.
struct Selectors {
  uint32_t coarse = 0;
  uint32_t fine = 0;

  // In BC4, the four values of a two-bit pattern become 0, 2, 5 and 7.
  static constexpr Selectors of_pattern(uint32_t pattern, bool wide) {
    return {pattern, wide ? pattern >> 1 & kEvenBits : 0};
  }

  constexpr int at(int texel, bool wide) const {
    const int upper = coarse >> 2 * texel & 3;
    return wide ? 2 * upper + (fine >> 2 * texel & 1) : upper;
  }
  // The texel's bits must still be zero.
  constexpr void set(int texel, uint32_t value, bool wide) {
    coarse |= ((wide ? value >> 1 : value) & 3) << 2 * texel;
    if (wide) fine |= (value & 1) << 2 * texel;
  }
  constexpr int sum(bool wide) const {
    return wide ? 2 * add_fields(coarse) + add_fields(fine) : add_fields(coarse);
  }
  bool operator==(const Selectors&) const = default;

 private:
  static constexpr int add_fields(uint32_t fields) {
    const uint32_t nibbles = (fields & 0x33333333) + (fields >> 2 & 0x33333333);
    return ((nibbles + (nibbles >> 4)) & 0x0F0F0F0F) * 0x01010101 >> 24;
  }
};

// Bit 0 of `symmetry` mirrors left to right, bit 1 top to bottom, and bit 2 reverses the ramp.
// Bit 3 swaps rows with columns, before the others.
constexpr uint32_t transformed(uint32_t pattern, uint32_t symmetry) {
  const auto exchange = [&pattern](uint32_t mask, int shift) {
    const uint32_t differing = (pattern >> shift ^ pattern) & mask;
    pattern ^= differing | differing << shift;
  };
  if ((symmetry & 8) != 0) {
    exchange(0x00CC00CC, 6);
    exchange(0x0000F0F0, 12);
  }
  if ((symmetry & 1) != 0) {
    exchange(0x33333333, 2);
    exchange(0x0F0F0F0F, 4);
  }
  if ((symmetry & 2) != 0) {
    exchange(0x00FF00FF, 8);
    pattern = std::rotl(pattern, 16);
  }
  return (symmetry & 4) != 0 ? ~pattern : pattern;
}

}  // namespace mipstream::gst

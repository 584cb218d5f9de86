// IEEE 754 half floats, as their 16 bits. The results are the same on every CPU.
#pragma once

#include <bit>
#include <cstdint>

namespace mipstream {

inline constexpr uint16_t kHalfOne = 0x3C00;
inline constexpr float kLargestHalf = 65504;

inline float half_to_float(uint16_t half) {
  const uint32_t sign = uint32_t{half & 0x8000U} << 16;
  const uint32_t magnitude = half & 0x7FFFU;
  if (magnitude >= 0x7C00) return std::bit_cast<float>(sign | 0x7F800000 | magnitude << 13);
  const uint32_t bits = magnitude < 0x400
                            ? std::bit_cast<uint32_t>(static_cast<float>(magnitude) * 0x1p-24F)
                            : (magnitude << 13) + ((127 - 15) << 23);
  return std::bit_cast<float>(sign | bits);
}

// Rounds to the nearest, and a tie to the even one. Beyond the largest half lies infinity.
inline uint16_t float_to_half(float value) {
  const uint32_t sign = std::bit_cast<uint32_t>(value) >> 16 & 0x8000;
  const uint32_t magnitude = std::bit_cast<uint32_t>(value) & 0x7FFFFFFF;
  if (magnitude > 0x7F800000) return sign | 0x7E00;
  if (magnitude >= (127 + 16) << 23) return sign | 0x7C00;
  if (magnitude < (127 - 14) << 23) {
    // Next to 0.5, a float's last place is that of a subnormal half, so the sum does the rounding.
    return sign | (std::bit_cast<uint32_t>(std::bit_cast<float>(magnitude) + 0.5F) & 0x7FF);
  }
  return sign | (magnitude - ((127 - 15) << 23) + 0xFFF + (magnitude >> 13 & 1)) >> 13;
}

}  // namespace mipstream

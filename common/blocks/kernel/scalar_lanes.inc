// Lanes for the kernels, with one block at a time. It goes inside a namespace, in a file that has
// included groups.h.

using Lane = int;
using Mask = bool;
using std::abs;
constexpr uint32_t kBlocks = 1;

inline Lane min(Lane a, Lane b) { return std::min(a, b); }
inline Lane max(Lane a, Lane b) { return std::max(a, b); }
inline Lane pick(Mask condition, Lane a, Lane b) { return condition ? a : b; }
inline Lane only_where(Mask condition, Lane a) { return condition ? a : 0; }
inline Mask both(Mask a, Mask b) { return a && b; }
inline bool any_lane(Mask condition) { return condition; }
inline Lane mul_q15(Lane a, Lane b) { return (a * b + (1 << 14)) >> 15; }
inline Lane mul_high(Lane a, Lane b) { return (a * b) >> 16; }
inline Lane add_capped(Lane a, Lane b) { return std::min(a + b, 32767); }
inline Lane divide(int numerator, Lane divisor) { return numerator / divisor; }
inline Lane mul_div(Lane a, Lane b, Lane divisor) {
  return std::clamp(a * b / divisor, -32768, 32767);
}
inline Lane byte_at(uint32_t low, uint32_t high, Lane index) {
  return (index < 4 ? low : high) >> index % 4 * 8 & 255;
}

inline void load_words(const uint8_t* from, Lane (&words)[8]) {
  for (int i = 0; i < 8; ++i) words[i] = load_le<int16_t>(from + 2 * i);
}

inline Lane high_byte(Lane word) { return word >> 8 & 255; }

template <int kBlockBytes>
void store_words(Lane (&words)[8], uint8_t* to) {
  for (int i = 0; i < kBlockBytes / 2; ++i) store_le(to + 2 * i, static_cast<uint16_t>(words[i]));
}

inline uint32_t lane_bits(Mask mask) { return mask ? 1 : 0; }

#undef KERNEL
#undef OUTLINED
#undef UNROLL
#undef UNROLL_ON_CPU
#define KERNEL inline
#define OUTLINED inline
#define UNROLL
#define UNROLL_ON_CPU
#include "common/blocks/kernel/cpu_kernel.inc"

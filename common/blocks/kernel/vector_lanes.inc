// Lanes for the kernels, with one block in each 16 bits of a vector. It goes inside a Highway
// target's namespace, in a file that has included groups.h.

// Scalable vectors cannot be members of the kernel's structs.
#if HWY_TARGET == HWY_SCALAR || HWY_HAVE_SCALABLE || HWY_TARGET == HWY_SVE_256 || \
    HWY_TARGET == HWY_SVE2_128
#include "common/blocks/kernel/scalar_lanes.inc"
#else

#undef KERNEL
#undef OUTLINED
#undef UNROLL
#undef UNROLL_ON_CPU

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::ScalableTag<int16_t> kNarrow;
constexpr hn::ScalableTag<int32_t> kWide;
constexpr hn::ScalableTag<float> kFloat;
constexpr hn::ScalableTag<uint8_t> kByte;
constexpr uint32_t kBlocks = hn::MaxLanes(kNarrow);

using Vector = hn::Vec<decltype(kNarrow)>;
using Mask = hn::Mask<decltype(kNarrow)>;
using Floats = hn::Vec<decltype(kFloat)>;

// Unlike Highway's vectors, it converts from an int, as the kernel expects.
struct Lane {
  Lane() = default;
  HWY_INLINE Lane(Vector vector) : raw(vector) {}
  HWY_INLINE Lane(int value) : raw(hn::Set(kNarrow, static_cast<int16_t>(value))) {}
  Vector raw;
};

HWY_INLINE Lane operator+(Lane a, Lane b) { return hn::Add(a.raw, b.raw); }
HWY_INLINE Lane operator-(Lane a, Lane b) { return hn::Sub(a.raw, b.raw); }
HWY_INLINE Lane operator*(Lane a, Lane b) { return hn::Mul(a.raw, b.raw); }
HWY_INLINE Lane operator&(Lane a, Lane b) { return hn::And(a.raw, b.raw); }
HWY_INLINE Lane operator|(Lane a, Lane b) { return hn::Or(a.raw, b.raw); }
HWY_INLINE Lane operator^(Lane a, Lane b) { return hn::Xor(a.raw, b.raw); }
HWY_INLINE Lane operator<<(Lane a, int bits) { return hn::ShiftLeftSame(a.raw, bits); }
HWY_INLINE Lane operator>>(Lane a, int bits) { return hn::ShiftRightSame(a.raw, bits); }
HWY_INLINE Mask operator>(Lane a, Lane b) { return hn::Gt(a.raw, b.raw); }
HWY_INLINE Mask operator==(Lane a, Lane b) { return hn::Eq(a.raw, b.raw); }
HWY_INLINE Lane min(Lane a, Lane b) { return hn::Min(a.raw, b.raw); }
HWY_INLINE Lane max(Lane a, Lane b) { return hn::Max(a.raw, b.raw); }
HWY_INLINE Lane abs(Lane a) { return hn::Abs(a.raw); }
HWY_INLINE Lane pick(Mask mask, Lane a, Lane b) { return hn::IfThenElse(mask, a.raw, b.raw); }
HWY_INLINE Lane only_where(Mask mask, Lane a) { return hn::IfThenElseZero(mask, a.raw); }
HWY_INLINE Mask both(Mask a, Mask b) { return hn::And(a, b); }
HWY_INLINE bool any_lane(Mask mask) { return !hn::AllFalse(kNarrow, mask); }
HWY_INLINE Lane mul_q15(Lane a, Lane b) { return hn::MulFixedPoint15(a.raw, b.raw); }
HWY_INLINE Lane mul_high(Lane a, Lane b) { return hn::MulHigh(a.raw, b.raw); }
HWY_INLINE Lane add_capped(Lane a, Lane b) { return hn::SaturatedAdd(a.raw, b.raw); }

HWY_INLINE Lane byte_at(uint32_t low, uint32_t high, Lane index) {
  const auto table = hn::Set(hn::ScalableTag<uint64_t>(), uint64_t{high} << 32 | low);
  return Lane(hn::TableLookupBytes(hn::BitCast(kNarrow, table), index.raw)) & 255;
}

// Below 2^24, a float division that is truncated equals the integer one.
HWY_INLINE Floats even_lanes(Lane a) {
  return hn::ConvertTo(kFloat, hn::ShiftRight<16>(hn::ShiftLeft<16>(hn::BitCast(kWide, a.raw))));
}

HWY_INLINE Floats odd_lanes(Lane a) {
  return hn::ConvertTo(kFloat, hn::ShiftRight<16>(hn::BitCast(kWide, a.raw)));
}

HWY_INLINE Lane truncate(Floats even, Floats odd) {
  return hn::OddEven(hn::BitCast(kNarrow, hn::ShiftLeft<16>(hn::ConvertTo(kWide, odd))),
                     hn::BitCast(kNarrow, hn::ConvertTo(kWide, even)));
}

HWY_INLINE Lane divide(int numerator, Lane divisor) {
  const Floats top = hn::Set(kFloat, static_cast<float>(numerator));
  return truncate(top / even_lanes(divisor), top / odd_lanes(divisor));
}

HWY_INLINE Floats saturate(Floats value) {
  return hn::Clamp(value, hn::Set(kFloat, -32768), hn::Set(kFloat, 32767));
}

HWY_INLINE Lane mul_div(Lane a, Lane b, Lane divisor) {
  return truncate(saturate(even_lanes(a) * even_lanes(b) / even_lanes(divisor)),
                  saturate(odd_lanes(a) * odd_lanes(b) / odd_lanes(divisor)));
}

#define OUTLINED [[maybe_unused]] HWY_NOINLINE
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
// Instrumenting the flattened kernel takes the compiler minutes.
#define KERNEL OUTLINED
#define UNROLL ROLLED
#define UNROLL_ON_CPU ROLLED
#else
#define KERNEL HWY_INLINE
#define UNROLL _Pragma("GCC unroll 16")
#define UNROLL_ON_CPU _Pragma("GCC unroll 64")
#endif

template <typename Unit>
HWY_INLINE void interleave(Lane a, Lane b, Lane& lower, Lane& upper) {
  const hn::ScalableTag<Unit> units;
  const auto first = hn::BitCast(units, a.raw);
  const auto second = hn::BitCast(units, b.raw);
  lower = hn::BitCast(kNarrow, hn::InterleaveLower(units, first, second));
  upper = hn::BitCast(kNarrow, hn::InterleaveUpper(units, first, second));
}

// Transposes the 8×8 words in each 128 bits. One row of a block is 128 bits, and so is a coded
// block, so the same shuffle takes blocks into lanes and out again.
HWY_INLINE void transpose(Lane (&rows)[8]) {
  Lane pairs[8];
  Lane quads[8];
  UNROLL for (int i = 0; i < 8; i += 2) {
    interleave<uint16_t>(rows[i], rows[i + 1], pairs[i], pairs[i + 1]);
  }
  UNROLL for (int i = 0; i < 4; ++i) {
    const int from = i / 2 * 4 + i % 2;
    interleave<uint32_t>(pairs[from], pairs[from + 2], quads[2 * i], quads[2 * i + 1]);
  }
  UNROLL for (int i = 0; i < 4; ++i) {
    interleave<uint64_t>(quads[i], quads[i + 4], rows[2 * i], rows[2 * i + 1]);
  }
}

// Sixteen bytes of each block, as eight words.
HWY_INLINE void load_words(const uint8_t* from, Lane (&words)[8]) {
  UNROLL for (int i = 0; i < 8; ++i) {
    words[i] = hn::BitCast(kNarrow, hn::LoadU(kByte, from + i * sizeof(Vector)));
  }
  transpose(words);
}

HWY_INLINE Lane high_byte(Lane word) {
  const hn::ScalableTag<uint16_t> words;
  return hn::BitCast(kNarrow, hn::ShiftRight<8>(hn::BitCast(words, word.raw)));
}

template <int kBlockBytes>
HWY_INLINE void store_words(Lane (&words)[8], uint8_t* to) {
  const hn::ScalableTag<uint64_t> halves;
  transpose(words);
  UNROLL for (int i = 0; i < 8; i += 16 / kBlockBytes, to += sizeof(Vector)) {
    auto blocks = hn::BitCast(halves, words[i].raw);
    if (kBlockBytes == 8)
      blocks = hn::ConcatEven(halves, hn::BitCast(halves, words[i | 1].raw), blocks);
    hn::StoreU(hn::BitCast(kByte, blocks), kByte, to);
  }
}

HWY_INLINE uint32_t lane_bits(Mask mask) {
  uint8_t bits[8] = {};
  hn::StoreMaskBits(kNarrow, mask, bits);
  return load_le<uint32_t>(bits);
}

#include "common/blocks/kernel/cpu_kernel.inc"

#endif

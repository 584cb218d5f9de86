// The BC7 kernel with one block in each 16-bit lane.
#include "common/blocks/bc7/bc7.h"
#include "common/blocks/bc7/encoder_support.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/blocks/bc7/encoder_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace mipstream::bc7::HWY_NAMESPACE {
namespace {

// Scalable vectors cannot be members of the kernel's structs.
#if HWY_TARGET == HWY_SCALAR || HWY_HAVE_SCALABLE || HWY_TARGET == HWY_SVE_256 || \
    HWY_TARGET == HWY_SVE2_128

void encode(ImageView texels, MutableImageView blocks, Bc7Effort effort) {
  encode_bc7_scalar(texels, blocks, effort);
}

#else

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

using Texels = TexelsOf<Lane>;

HWY_INLINE Lane texel(const Texels& texels, int i, int c) { return texels.at[i][c]; }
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
HWY_INLINE Mask both(Mask a, Mask b) { return hn::And(a, b); }
HWY_INLINE bool any_lane(Mask mask) { return !hn::AllFalse(kNarrow, mask); }
HWY_INLINE Lane mul_q15(Lane a, Lane b) { return hn::MulFixedPoint15(a.raw, b.raw); }
HWY_INLINE Lane mul_high(Lane a, Lane b) { return hn::MulHigh(a.raw, b.raw); }
HWY_INLINE Lane add_capped(Lane a, Lane b) { return hn::SaturatedAdd(a.raw, b.raw); }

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

#define OUTLINED HWY_NOINLINE
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
// Instrumenting the flattened kernel takes the compiler minutes.
#define KERNEL HWY_NOINLINE
#define UNROLL ROLLED
#define UNROLL_ON_CPU ROLLED
#else
#define KERNEL HWY_INLINE
#define UNROLL _Pragma("GCC unroll 16")
#define UNROLL_ON_CPU _Pragma("GCC unroll 64")
#endif
#include "common/blocks/bc7/kernel/kernel.inc"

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

HWY_INLINE void load_texels(const uint8_t* from, size_t stride, Texels& texels) {
  const hn::ScalableTag<uint16_t> words;
  UNROLL for (int y = 0; y < 4; ++y, from += stride) {
    Lane row[8];
    UNROLL for (int i = 0; i < 8; ++i) {
      row[i] = hn::BitCast(kNarrow, hn::LoadU(kByte, from + i * sizeof(Vector)));
    }
    transpose(row);
    UNROLL for (int i = 0; i < 8; ++i) {
      Lane* channels = &texels.at[4 * y + i / 2][i % 2 * 2];
      channels[0] = row[i] & 255;
      channels[1] = hn::BitCast(kNarrow, hn::ShiftRight<8>(hn::BitCast(words, row[i].raw)));
    }
  }
}

HWY_INLINE void store_blocks(Block& block, uint8_t* to) {
  transpose(block.words);
  UNROLL for (int i = 0; i < 8; ++i) {
    hn::StoreU(hn::BitCast(kByte, block.words[i].raw), kByte, to + i * sizeof(Vector));
  }
}

// A group is kBlocks blocks side by side. This returns a bit for each lane whose block is hard.
HWY_NOINLINE uint32_t attempt_group(const uint8_t* from, size_t stride, uint8_t* to) {
  Texels texels;
  load_texels(from, stride, texels);
  Attempt attempt = first_attempt(texels);
  store_blocks(attempt.block, to);
  uint8_t bits[8] = {};
  hn::StoreMaskBits(kNarrow, attempt.is_hard, bits);
  return load_le<uint32_t>(bits);
}

HWY_NOINLINE void encode_group(const uint8_t* from, size_t stride, uint8_t* to, Bc7Effort effort) {
  Texels texels;
  load_texels(from, stride, texels);
  Block block = effort == Bc7Effort::kFine ? encode_fine(texels) : encode_hard(texels);
  store_blocks(block, to);
}

// Hard blocks are few and scattered, so they wait here until they fill the lanes.
class HardBlocks {
 public:
  void add(const uint8_t* from, size_t stride, uint8_t* to) {
    for (size_t y = 0; y < 4; ++y) std::memcpy(texels_[y][count_], from + y * stride, 16);
    destinations_[count_] = to;
    if (++count_ == kBlocks) flush();
  }

  void flush() {
    if (count_ == 0) return;
    uint8_t coded[kBlocks][16];
    encode_group(&texels_[0][0][0], sizeof texels_[0], &coded[0][0], Bc7Effort::kFast);
    for (uint32_t i = 0; i < count_; ++i) std::memcpy(destinations_[i], coded[i], 16);
    count_ = 0;
  }

 private:
  uint8_t texels_[4][kBlocks][16] = {};
  uint8_t* destinations_[kBlocks];
  uint32_t count_ = 0;
};

void encode(ImageView texels, MutableImageView blocks, Bc7Effort effort) {
  constexpr uint32_t kColumns = 4 * kBlocks;
  HardBlocks hard_blocks;
  uint8_t padded[16 * kColumns];
  uint8_t coded[16 * kBlocks];
  for (uint32_t y = 0; y < texels.height; y += 4) {
    for (uint32_t x = 0; x < texels.width; x += kColumns) {
      const bool inside = texels.width - x >= kColumns && texels.height - y >= 4;
      if (!inside) copy_block_row(texels, x, y, kColumns, padded);
      const uint8_t* from = inside ? texels.row(y) + size_t{4} * x : padded;
      const size_t stride = inside ? texels.stride : size_t{4} * kColumns;
      uint8_t* to = blocks.row(y / 4) + size_t{4} * x;
      const uint32_t count = std::min(kBlocks, (texels.width - x + 3) / 4);

      uint32_t hard_lanes = 0;
      if (effort == Bc7Effort::kFast) {
        hard_lanes = attempt_group(from, stride, inside ? to : coded);
      } else {
        encode_group(from, stride, inside ? to : coded, effort);
      }
      if (!inside) std::memcpy(to, coded, size_t{16} * count);
      for (; hard_lanes != 0; hard_lanes &= hard_lanes - 1) {
        const size_t lane = std::countr_zero(hard_lanes);
        const size_t block = lane % 8 * (kBlocks / 8) + lane / 8;  // as transpose() deals them
        if (block < count) hard_blocks.add(from + 16 * block, stride, to + 16 * block);
      }
    }
  }
  hard_blocks.flush();
}

#endif

}  // namespace
}  // namespace mipstream::bc7::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mipstream {
namespace bc7 {
HWY_EXPORT(encode);
}

void encode_bc7(ImageView texels, MutableImageView blocks, Bc7Effort effort) {
  using namespace bc7;
  HWY_DYNAMIC_DISPATCH(encode)(texels, blocks, effort);
}

}  // namespace mipstream
#endif

// pack_lossy(), for a vector of blocks.
#if defined(MIPSTREAM_GST_PACK_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef MIPSTREAM_GST_PACK_INL_H_
#undef MIPSTREAM_GST_PACK_INL_H_
#else
#define MIPSTREAM_GST_PACK_INL_H_
#endif

#include "common/gst/simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace mipstream::gst::HWY_NAMESPACE {

// The halves of eight-byte blocks.
struct Words {
  Ints first;
  Ints second;
};

HWY_INLINE Words bc1_words(Ints lows, Ints highs, Ints selectors) {
  // From the greater endpoint, the ramp's indices are 0, 2, 3, 1.
  const Ints steps = selectors ^ hn::VecFromMask(kInts, lows < highs);
  const Ints upper = hn::ShiftRight<1>(steps) & all(kEvenBits);
  const Ints indices = upper | hn::ShiftLeft<1>((steps ^ upper) & all(kEvenBits));
  return {hn::Max(lows, highs) | hn::ShiftLeft<16>(hn::Min(lows, highs)),
          hn::IfThenZeroElse(lows == highs, indices)};
}

// Moves eight bits that lie two apart to lie three apart.
HWY_INLINE Ints widen_gaps(Ints bits) {
  bits = (bits & all(0x55)) | hn::ShiftLeft<4>(bits & all(0x5500));
  bits = (bits & all(0x05005)) | hn::ShiftLeft<2>(bits & all(0x50050));
  return (bits & all(0x041041)) | hn::ShiftLeft<1>(bits & all(0x104104));
}

HWY_INLINE Words bc4_words(Ints low, Ints high, Ints coarse, Ints fine) {
  // The index is minus the selector, with 0 and 1 exchanged: here on all three bit planes at once.
  const Ints middle = coarse ^ fine;
  const Ints top = hn::ShiftRight<1>(coarse) ^ (coarse | fine);
  const Ints bottom = fine ^ hn::Not(middle | top);
  std::array<Ints, 2> halves;
  for (int half = 0; half < 2; ++half) {
    const Ints indices = widen_gaps(hn::ShiftRightSame(bottom, 16 * half)) |
                         hn::ShiftLeft<1>(widen_gaps(hn::ShiftRightSame(middle, 16 * half))) |
                         hn::ShiftLeft<2>(widen_gaps(hn::ShiftRightSame(top, 16 * half)));
    halves[half] = hn::IfThenZeroElse(low == high, indices);
  }
  return {high | hn::ShiftLeft<8>(low) | hn::ShiftLeft<16>(halves[0]),
          hn::ShiftRight<16>(halves[0]) | hn::ShiftLeft<8>(halves[1])};
}

template <int kShift>
HWY_INLINE Ints exchanged(Ints bits, int32_t mask) {
  const Ints differing = (hn::ShiftRight<kShift>(bits) ^ bits) & all(mask);
  return bits ^ differing ^ hn::ShiftLeft<kShift>(differing);
}

HWY_INLINE Words etc1_words(Ints base, Ints table, Ints selectors) {
  const Ints header = (hn::ShiftRight<7>(base) & all(31 << 3)) |
                      (hn::ShiftLeft<6>(base) & all(31 << 11)) | hn::ShiftLeft<19>(base & all(31)) |
                      hn::ShiftLeft<29>(table) | hn::ShiftLeft<26>(table) | all(1 << 25);
  // Go by columns, put each texel's sign in its even bit and its size in the odd one, part the two
  // planes, and make each big-endian.
  Ints bits = exchanged<12>(exchanged<6>(selectors, 0x00CC00CC), 0x0000F0F0);
  const Ints upper = hn::ShiftRight<1>(bits) & all(kEvenBits);
  bits = hn::Not(upper | hn::ShiftLeft<1>((bits ^ upper) & all(kEvenBits)));
  bits = exchanged<2>(exchanged<1>(bits, 0x22222222), 0x0C0C0C0C);
  bits = exchanged<8>(exchanged<4>(bits, 0x00F000F0), 0x0000FF00);
  return {header, exchanged<8>(bits, 0x00FF00FF)};
}

template <PartKind kKind>
void pack_blocks(const Part& part, const SimdScratch& scratch, const PartOutput& output) {
  // Copies, which the stores below cannot alias.
  const PartOutput out = output;
  const size_t columns = part.columns;
  const size_t rows = part.rows;
  for (size_t y = 0; y < rows; ++y) {
    for (size_t x = 0; x < out.columns; x += kLanes) {
      const size_t at = y * columns + x;
      const Ints low = load(&scratch.lows[at]) & all(0xFFFF);
      const Ints high = load(&scratch.highs[at]) & all(0xFFFF);
      const Ints coarse = load(&scratch.coarse[at]);
      const Words words = kKind == PartKind::kBc1 ? bc1_words(low, high, coarse)
                          : kKind == PartKind::kBc4
                              ? bc4_words(low, high, coarse, load(&scratch.fine[at]))
                              : etc1_words(low, high, coarse);
      if (out.block_stride == 8 && x + kLanes <= out.columns) {
        // These stores need no alignment.
        hn::StoreInterleaved2(words.first, words.second, kInts,
                              reinterpret_cast<int32_t*>(out.at(x, y)));
        continue;
      }
      std::array<int32_t, 2 * kLanes> blocks;
      hn::StoreInterleaved2(words.first, words.second, kInts, blocks.data());
      for (size_t lane = 0; lane < std::min(kLanes, out.columns - x); ++lane) {
        std::memcpy(out.at(x + lane, y), &blocks[2 * lane], 8);
      }
    }
  }
}

}  // namespace mipstream::gst::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif

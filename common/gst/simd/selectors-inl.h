// Each block's selectors, from the dictionary or from Haar coefficients.
#if defined(MIPSTREAM_GST_SELECTORS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef MIPSTREAM_GST_SELECTORS_INL_H_
#undef MIPSTREAM_GST_SELECTORS_INL_H_
#else
#define MIPSTREAM_GST_SELECTORS_INL_H_
#endif

#include "common/gst/simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace mipstream::gst::HWY_NAMESPACE {

inline void pack_literals(const Symbols& symbols, uint32_t literals, bool wide,
                          SimdScratch& scratch) {
  // Both values of a pair, side by side in the lowest four bits.
  const auto close_up = [](Ints pair)
                            HWY_ATTR { return (pair | hn::ShiftRight<14>(pair)) & all(15); };
  for (size_t at = 0; at < literals; at += kLanes) {
    Ints coarse = all(0);
    Ints fine = all(0);
    for (int index = 7; index >= 0; --index) {
      const Ints pair = load(&symbols.sixteens[index][at]);
      coarse = hn::ShiftLeft<4>(coarse) |
               close_up((wide ? hn::ShiftRight<1>(pair) : pair) & all(0x30003));
      if (wide) fine = hn::ShiftLeft<4>(fine) | close_up(pair & all(0x10001));
    }
    store(coarse, &scratch.coarse[SimdScratch::kLiterals + at]);
    if (wide) store(fine, &scratch.fine[SimdScratch::kLiterals + at]);
  }
}

inline bool selectors_from_dictionary(const Part& part, const Symbols& symbols, uint32_t literals,
                                      const DecodeModel& model, SimdScratch& scratch) {
  const bool wide = part.kind == PartKind::kBc4;
  const auto* patterns = reinterpret_cast<const int32_t*>(model.patterns.data());
  const size_t blocks = part.blocks();
  for (size_t start = 0; start < blocks; start += 64) {
    uint64_t trained = 0;
    for (size_t at = start; at < start + 64; at += kLanes) {
      const Ints symbol = load(&symbols.patterns[at]);
      const Ints place = hn::ShiftLeft<8>(symbol & all(127)) | (second_of(symbol) & all(255));
      const Ints pattern = hn::GatherIndex(kInts, patterns, place);
      store(pattern, &scratch.coarse[at]);
      if (wide) store(hn::ShiftRight<1>(pattern) & all(kEvenBits), &scratch.fine[at]);
      std::array<uint8_t, 8> bits = {};
      hn::StoreMaskBits(kInts, ((symbol + all(128 << 16)) & all(~0x00FF007F)) == all(0),
                        bits.data());
      trained |= std::bit_cast<uint64_t>(bits) << (at - start);
    }
    scratch.linked[start / 64] =
        ~trained & ~uint64_t{0} >> (64 - std::min<size_t>(64, blocks - start));
  }
  pack_literals(symbols, literals, wide, scratch);

  // New patterns and links mix at random, so this picks between them with no branch.
  const uint32_t columns = part.columns;
  uint32_t next_literal = SimdScratch::kLiterals;
  for (size_t start = 0; start < blocks; start += 64) {
    for (uint64_t bits = scratch.linked[start / 64]; bits != 0; bits &= bits - 1) {
      const uint32_t block = start + std::countr_zero(bits);
      const Pair symbol = symbols.patterns[block];
      const uint32_t fresh = std::bit_cast<uint32_t>(symbol) == std::bit_cast<uint32_t>(kNew);
      const uint32_t earlier = block - link_distance(symbol, columns);
      if (HWY_UNLIKELY(symbol.first >= 0 || earlier >= block + fresh)) return false;
      const uint32_t source = earlier + (-fresh & (next_literal - block));
      next_literal += fresh;
      scratch.coarse[block] = scratch.coarse[source];
      if (wide) scratch.fine[block] = scratch.fine[source];
    }
  }
  return true;
}

using HaarLanes = std::array<Ints, 16>;

HWY_INLINE void dequantise(const Symbols& symbols, size_t at, Ints gain, bool wide,
                           const HaarBlock& weights, HaarLanes& out) {
  const Ints step = hn::Max(all(haar_step(0, wide)), gain * all(haar_step(256, wide) / 256));
  for (int place = 0; place < 16; ++place) {
    const Ints pair = load(&symbols.sixteens[place / 2][at]);
    const Ints value = within(place % 2 == 0 ? first_of(pair) : second_of(pair), kMaxHaarValue);
    out[kHaarOrder[place]] = hn::ShiftRight<4>(value * step * all(weights[kHaarOrder[place]]));
  }
}

HWY_INLINE Ints half_butterfly(Choice joined, Ints mixed, Ints own) {
  return hn::IfThenElse(joined, hn::ShiftRight<8>(mixed * all(181)), own);
}

HWY_INLINE void inverse_haar_line(Ints& mean, Ints& halves, Ints& first, Ints& second) {
  const Ints left = mean + halves;
  const Ints right = mean - halves;
  mean = left + first;
  halves = left - first;
  first = right + second;
  second = right - second;
}

HWY_INLINE void store_haar_selectors(HaarLanes& values, Ints gain, bool wide, size_t at,
                                     Choice live, SimdScratch& scratch) {
  for (int v = 0; v < 16; v += 4) {
    inverse_haar_line(values[v], values[v + 1], values[v + 2], values[v + 3]);
  }
  for (int u = 0; u < 4; ++u)
    inverse_haar_line(values[u], values[u + 4], values[u + 8], values[u + 12]);
  const Ints spacing = hn::ShiftLeft<8>(gain);
  Ints coarse = all(0);
  Ints fine = all(0);
  for (int texel = 15; texel >= 0; --texel) {
    // Long division by the spacing, from the middle of the ramp. Each step gives a selector's bit.
    Ints rest = values[texel] * all(wide ? 7 : 3);
    Ints stride = wide ? spacing + spacing : spacing;
    for (int bit = 0; bit < 2; ++bit, stride = hn::ShiftRight<1>(stride)) {
      const Ints below = hn::ShiftRight<31>(rest);
      coarse = coarse + coarse + below + all(1);
      rest = rest - ((stride ^ below) - below);
    }
    fine = hn::ShiftLeft<2>(fine) + hn::ShiftRight<31>(rest) + all(1);
  }
  const Choice flat = gain == all(0);
  hn::BlendedStore(hn::IfThenElse(flat, all(kEvenBits), coarse), live, kInts, &scratch.coarse[at]);
  if (wide) hn::BlendedStore(hn::IfThenZeroElse(flat, fine), live, kInts, &scratch.fine[at]);
}

inline void selectors_from_haar(const Part& part, const Symbols& symbols, SimdScratch& scratch) {
  const bool wide = part.kind == PartKind::kBc4;
  HaarBlock weights;
  for (int at = 0; at < 16; ++at) weights[at] = haar_weight(part.variant, at);
  for (size_t y = 0; y < part.rows; y += 2) {
    const size_t rows = std::min<size_t>(2, part.rows - y);
    for (size_t x = 0; x < part.columns; x += kLanes) {
      std::array<HaarLanes, 2> values;
      std::array<Ints, 2> gains;
      for (size_t row = 0; row < rows; ++row) {
        const size_t at = (y + row) * part.columns + x;
        gains[row] = load(&symbols.gains[at]);
        dequantise(symbols, at, gains[row], wide, weights, values[row]);
      }
      for (int u = 0; part.mode == Mode::kHaar8 && rows == 2 && u < 4; ++u) {
        const Choice joined = hn::Min(gains[0], gains[1]) > all(0);
        const Ints upper = values[0][u];
        values[0][u] = half_butterfly(joined, upper + values[1][u], upper);
        values[1][u] = half_butterfly(joined, upper - values[1][u], values[1][u]);
      }
      for (size_t row = 0; row < rows; ++row) {
        for (int v = 0; part.mode == Mode::kHaar8 && v < 4; ++v) {
          const Choice joined = hn::Min(gains[row], hn::Reverse2(kInts, gains[row])) > all(0);
          const Ints own = values[row][4 * v];
          const Ints other = hn::Reverse2(kInts, own);
          values[row][4 * v] = half_butterfly(joined, hn::OddEven(other - own, other + own), own);
        }
        store_haar_selectors(values[row], gains[row], wide, (y + row) * part.columns + x,
                             hn::FirstN(kInts, part.columns - x), scratch);
      }
    }
  }
}

}  // namespace mipstream::gst::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif

// ETC1: for both ways to halve a block and both ways to store its base colours, try each table at
// a few brightnesses around a half's mean.
#include <array>

#include "common/blocks/palettes.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/blocks/search/etc1_encoder.cpp"
#include <hwy/foreach_target.h>

#include "common/blocks/search/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace mipstream::blocks::HWY_NAMESPACE {
namespace {

using Color = std::array<Floats, 3>;
using Base = std::array<Ints, 3>;  // four or five bits a channel

// Shifts of brightness, in steps of the base colour. A higher effort tries more of them.
constexpr std::array kShifts = {0.0F,  0.4F, -0.4F, 1.0F, -1.0F, 2.0F,
                                -2.0F, 0.2F, -0.2F, 3.0F, -3.0F};
constexpr std::array kShiftCounts = {5, 7, 7, 9, 11};  // from effort 5

struct Half {
  Half(const TexelBatch& batch, size_t first_block, bool stacked, int which) {
    mean = {real(0), real(0), real(0)};
    for (int i = 0; i < 8; ++i) {
      const int along = i % 4;
      const int across = 2 * which + i / 4;
      const int x = stacked ? along : across;
      const int y = stacked ? across : along;
      // Selectors run down the columns, in two big-endian planes.
      bits[i] = (4 * x + y) ^ 8;
      for (int c = 0; c < 3; ++c) {
        texels[i][c] = load_channel(batch.texels[4 * y + x], first_block, c);
        mean[c] = mean[c] + texels[i][c] * real(0.125F);
      }
    }
  }

  std::array<Color, 8> texels;
  std::array<int, 8> bits;
  Color mean;
};

struct HalfFit {
  Ints error;  // less the texels' own squares
  Base base;
  Ints table;
  Ints selectors;
};

HWY_NOINLINE void try_tables(const Half& half, const Base& base, bool fine, HalfFit& best) {
  Color color;
  for (int c = 0; c < 3; ++c) {
    color[c] = to_real(fine ? hn::ShiftLeft<3>(base[c]) | hn::ShiftRight<2>(base[c])
                            : base[c] * whole(17));
  }
  for (int table = 0; table < 8; ++table) {
    const std::array offsets = {kEtc1Small[table], kEtc1Large[table], -kEtc1Small[table],
                                -kEtc1Large[table]};
    std::array<Color, 4> palette;
    std::array<Floats, 4> bias;
    for (int k = 0; k < 4; ++k) {
      bias[k] = real(k / 8.0F);
      for (int c = 0; c < 3; ++c) {
        palette[k][c] = hn::Clamp(color[c] + real(offsets[k]), real(0), real(255));
        bias[k] = bias[k] + palette[k][c] * palette[k][c] * real(0.5F);
      }
    }
    Ints error = whole(0);
    Ints selectors = whole(0);
    for (int i = 0; i < 8; ++i) {
      // Exact in a float, with the selector in the lowest two bits.
      Floats least = real(1e6F);
      for (int k = 0; k < 4; ++k) {
        Floats distance = bias[k];
        for (int c = 0; c < 3; ++c) distance = distance - palette[k][c] * half.texels[i][c];
        least = hn::Min(least, distance);
      }
      const Ints packed = hn::ConvertTo(kInts, least * real(8));
      error = error + hn::ShiftRight<2>(packed);
      const Ints planes =
          (hn::ShiftRight<1>(packed & whole(2)) | hn::ShiftLeft<16>(packed & whole(1)));
      selectors = selectors | hn::ShiftLeftSame(planes, half.bits[i]);
    }
    const auto better = error < best.error;
    best.error = hn::Min(error, best.error);
    best.table = hn::IfThenElse(better, whole(table), best.table);
    best.selectors = hn::IfThenElse(better, selectors, best.selectors);
    for (int c = 0; c < 3; ++c) best.base[c] = hn::IfThenElse(better, base[c], best.base[c]);
  }
}

// With an anchor, the base stays within a three-bit difference of it.
HalfFit fit_half(const Half& half, bool fine, const Base* anchor, int effort) {
  const float most = fine ? 31 : 15;
  HalfFit best = {whole(INT32_MAX), {whole(0), whole(0), whole(0)}, whole(0), whole(0)};
  for (int shift = 0; shift < kShiftCounts[effort - 5]; ++shift) {
    Base base;
    for (int c = 0; c < 3; ++c) {
      base[c] = nearest(half.mean[c] * real(most / 255) + real(kShifts[shift]), most);
      if (anchor != nullptr) {
        base[c] = hn::Clamp(base[c], (*anchor)[c] - whole(4), (*anchor)[c] + whole(3));
      }
    }
    try_tables(half, base, fine, best);
  }
  return best;
}

Ints header(const HalfFit& first, const HalfFit& second, bool fine, bool stacked) {
  Ints word = hn::ShiftLeft<29>(first.table) | hn::ShiftLeft<26>(second.table) |
              whole((fine ? 2 << 24 : 0) | (stacked ? 1 << 24 : 0));
  for (int c = 0; c < 3; ++c) {
    const Ints byte =
        fine ? hn::ShiftLeft<3>(first.base[c]) | ((second.base[c] - first.base[c]) & whole(7))
             : hn::ShiftLeft<4>(first.base[c]) | second.base[c];
    word = word | hn::ShiftLeftSame(byte, 8 * c);
  }
  return word;
}

}  // namespace

void encode_etc1_lanes(const TexelBatch& batch, int effort, BlockBatch& out) {
  for (size_t block = 0; block < kBatchBlocks; block += hn::Lanes(kInts)) {
    Ints least = whole(INT32_MAX);
    Ints low = whole(0);
    Ints high = whole(0);
    for (const bool stacked : {false, true}) {
      const std::array halves = {Half(batch, block, stacked, 0), Half(batch, block, stacked, 1)};
      for (const bool fine : {true, false}) {
        const HalfFit first = fit_half(halves[0], fine, nullptr, effort);
        const HalfFit second = fit_half(halves[1], fine, fine ? &first.base : nullptr, effort);
        const Ints error = first.error + second.error;
        low = hn::IfThenElse(error < least, header(first, second, fine, stacked), low);
        high = hn::IfThenElse(error < least, first.selectors | second.selectors, high);
        least = hn::Min(error, least);
      }
    }
    hn::Store(low, kInts, &out.low[block]);
    hn::Store(high, kInts, &out.high[block]);
  }
}

}  // namespace mipstream::blocks::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mipstream::blocks {

HWY_EXPORT(encode_etc1_lanes);

void encode_etc1(const TexelBatch& batch, int effort, BlockBatch& out) {
  HWY_DYNAMIC_DISPATCH(encode_etc1_lanes)(batch, effort, out);
}

}  // namespace mipstream::blocks
#endif

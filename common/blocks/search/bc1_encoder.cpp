// BC1: start from the principal axis, refit by least squares, then nudge the endpoints.
#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/blocks/search/bc1_encoder.cpp"
#include <hwy/foreach_target.h>

#include "common/blocks/search/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace mipstream::blocks::HWY_NAMESPACE {
namespace {

using Color = std::array<Floats, 3>;
// Five or six bits a channel, at the ramp's start and at its end.
using Endpoints = std::array<std::array<Ints, 3>, 2>;
constexpr std::array<int, 3> kMost = {31, 63, 31};

HWY_INLINE Floats dot(const Color& a, const Color& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}
HWY_INLINE Ints quantise(Floats value, int c) {
  return nearest(value * real(kMost[c] / 255.0F), kMost[c]);
}
HWY_INLINE Floats expand(Ints value, int c) {
  return to_real(c == 1 ? hn::ShiftLeft<2>(value) | hn::ShiftRight<4>(value)
                        : hn::ShiftLeft<3>(value) | hn::ShiftRight<2>(value));
}

class Bc1Search {
 public:
  Bc1Search(const TexelBatch& batch, size_t first_block) {
    for (int c = 0; c < 3; ++c) {
      total_[c] = real(0);
      for (int i = 0; i < 16; ++i) {
        texels_[i][c] = load_channel(batch.texels[i], first_block, c);
        total_[c] = total_[c] + texels_[i][c];
      }
      best_[0][c] = best_[1][c] = whole(0);
    }
  }

  // The point a third of the way along reaches colours between the 5:6:5 ones.
  void try_solid() {
    Endpoints ends;
    for (int c = 0; c < 3; ++c) {
      const Floats mean = total_[c] * real(1.0F / 16) + real(1.0F / 3);
      ends[0][c] = quantise(mean, c);
      ends[1][c] = quantise(real(3) * mean - real(2) * expand(ends[0][c], c), c);
    }
    consider(ends);
  }

  // The reaches scale how far the two endpoints lie from the mean.
  void try_principal_axis(const std::array<float, 2>& reaches) {
    Color mean;
    std::array<Color, 3> scatter;
    for (int c = 0; c < 3; ++c) mean[c] = total_[c] * real(1.0F / 16);
    for (int c = 0; c < 3; ++c) {
      for (int k = 0; k <= c; ++k) {
        Floats sum = real(0);
        for (const Color& texel : texels_) sum = sum + texel[c] * texel[k];
        scatter[c][k] = scatter[k][c] = sum - total_[c] * mean[k];
      }
    }
    // The row of the widest channel cannot be at right angles to the answer.
    Color axis = scatter[1];
    Floats widest = scatter[1][1];
    for (const int c : {0, 2}) {
      const Choice wider = scatter[c][c] > widest;
      widest = hn::Max(widest, scatter[c][c]);
      for (int k = 0; k < 3; ++k) axis[k] = hn::IfThenElse(wider, scatter[c][k], axis[k]);
    }
    for (int round = 0; round < 2; ++round) {
      axis = {dot(scatter[0], axis), dot(scatter[1], axis), dot(scatter[2], axis)};
      const Floats scale = real(1) / hn::Sqrt(dot(axis, axis) + real(1e-9F));
      for (Floats& part : axis) part = part * scale;
    }
    Floats low = real(1e9F);
    Floats high = real(-1e9F);
    for (const Color& texel : texels_) {
      low = hn::Min(low, dot(texel, axis));
      high = hn::Max(high, dot(texel, axis));
    }
    const Floats centre = dot(mean, axis);
    Endpoints ends;
    for (int c = 0; c < 3; ++c) {
      ends[0][c] = quantise(mean[c] + axis[c] * (low - centre) * real(reaches[0]), c);
      ends[1][c] = quantise(mean[c] + axis[c] * (high - centre) * real(reaches[1]), c);
    }
    consider(ends);
  }

  // Fits endpoints to the selectors of the last trial.
  void try_refit() {
    LineFit line;
    Color weighted = {real(0), real(0), real(0)};
    for (int i = 0; i < 16; ++i) {
      const Floats place =
          to_real(hn::ShiftRightSame(last_selectors_, 2 * i) & whole(3)) * real(1.0F / 3);
      line.add(place);
      for (int c = 0; c < 3; ++c) weighted[c] = weighted[c] + place * texels_[i][c];
    }
    Endpoints ends;
    for (int c = 0; c < 3; ++c) {
      Floats start;
      Floats end;
      line.solve(total_[c], weighted[c], start, end);
      ends[0][c] = quantise(start, c);
      // The second endpoint makes up for the rounding of the first.
      ends[1][c] = quantise(end + (start - expand(ends[0][c], c)) * real(0.45F), c);
    }
    consider(ends);
  }

  void try_neighbours() {
    constexpr std::array<std::array<int, 2>, 6> kMoves = {
        {{1, 0}, {-1, 0}, {0, 1}, {0, -1}, {1, -1}, {-1, 1}}};
    for (const int c : {1, 0, 2}) {
      for (const auto& move : kMoves) {
        Endpoints ends = best_;
        for (int end = 0; end < 2; ++end) {
          ends[end][c] = hn::Clamp(ends[end][c] + whole(move[end]), whole(0), whole(kMost[c]));
        }
        consider(ends);
      }
    }
    last_selectors_ = selectors_;
  }

  void store(size_t first_block, BlockBatch& out) const {
    std::array<Ints, 2> colors;
    for (int end = 0; end < 2; ++end) {
      colors[end] =
          hn::ShiftLeft<11>(best_[end][0]) | hn::ShiftLeft<5>(best_[end][1]) | best_[end][2];
    }
    // Four colours need the greater endpoint first. The ramp's order is 0, 2, 3, 1.
    const Ints ramp = selectors_ ^ hn::VecFromMask(kInts, colors[0] < colors[1]);
    const Ints upper = hn::ShiftRight<1>(ramp) & whole(0x55555555);
    const Ints indices = upper | hn::ShiftLeft<1>((ramp ^ upper) & whole(0x55555555));
    hn::Store(hn::Max(colors[0], colors[1]) | hn::ShiftLeft<16>(hn::Min(colors[0], colors[1])),
              kInts, &out.low[first_block]);
    hn::Store(hn::IfThenZeroElse(colors[0] == colors[1], indices), kInts, &out.high[first_block]);
  }

 private:
  // Gives each texel its nearest colour, and keeps the endpoints where they beat the best so far.
  HWY_NOINLINE void consider(const Endpoints& ends) {
    std::array<Color, 4> ramp;
    for (int c = 0; c < 3; ++c) {
      const Floats start = ramp[0][c] = expand(ends[0][c], c);
      const Floats end = ramp[3][c] = expand(ends[1][c], c);
      ramp[1][c] = to_real(hn::ConvertTo(kInts, (start + start + end) * real(0.33334F)));
      ramp[2][c] = to_real(hn::ConvertTo(kInts, (start + end + end) * real(0.33334F)));
    }
    // Half the squared distance, less the texel's own part, is a whole number of halves below
    // 2^19. So a float holds it exactly, with the selector in the two bits below.
    std::array<Floats, 4> bias;
    for (int k = 0; k < 4; ++k) bias[k] = dot(ramp[k], ramp[k]) * real(0.5F) + real(k / 8.0F);
    Ints error = whole(0);
    Ints selectors = whole(0);
    for (int i = 15; i >= 0; --i) {
      Floats least = bias[0] - dot(ramp[0], texels_[i]);
      for (int k = 1; k < 4; ++k) least = hn::Min(least, bias[k] - dot(ramp[k], texels_[i]));
      const Ints packed = hn::ConvertTo(kInts, least * real(8));
      error = error + hn::ShiftRight<2>(packed);
      selectors = hn::ShiftLeft<2>(selectors) | (packed & whole(3));
    }
    const auto better = error < error_;
    error_ = hn::Min(error, error_);
    last_selectors_ = selectors;
    selectors_ = hn::IfThenElse(better, selectors, selectors_);
    for (int end = 0; end < 2; ++end) {
      for (int c = 0; c < 3; ++c)
        best_[end][c] = hn::IfThenElse(better, ends[end][c], best_[end][c]);
    }
  }

  std::array<Color, 16> texels_;
  Color total_;
  Endpoints best_;
  Ints error_ = whole(INT32_MAX);
  Ints selectors_ = whole(0);  // in the ramp's order
  Ints last_selectors_ = whole(0);
};

}  // namespace

void encode_bc1_lanes(const TexelBatch& batch, int effort, BlockBatch& out) {
  // Long reaches leave an end of the ramp unused, which often rounds better in a quiet block.
  constexpr auto kReaches = std::to_array<std::array<float, 2>>({{0.9, 0.9},
                                                                 {0.9, 1.8},
                                                                 {1.8, 0.9},
                                                                 {0.65, 0.65},
                                                                 {2.2, 2.2},
                                                                 {1.1, 0.6},
                                                                 {0.6, 1.1},
                                                                 {1.2, 1.2}});
  for (size_t first = 0; first < kBatchBlocks; first += hn::Lanes(kInts)) {
    Bc1Search search(batch, first);
    search.try_solid();
    for (int start = 0; start < effort - 1; ++start) {
      search.try_principal_axis(kReaches[start]);
      for (int round = 0; round < 2; ++round) search.try_refit();
    }
    for (int round = 0; round < (effort - 2) / 2; ++round) {
      search.try_neighbours();
      search.try_refit();
    }
    search.store(first, out);
  }
}

}  // namespace mipstream::blocks::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mipstream::blocks {

HWY_EXPORT(encode_bc1_lanes);

void encode_bc1(const TexelBatch& batch, int effort, BlockBatch& out) {
  HWY_DYNAMIC_DISPATCH(encode_bc1_lanes)(batch, effort, out);
}

}  // namespace mipstream::blocks
#endif

// BC4: try both kinds of ramp over the block's range, then search around the better.
#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/blocks/search/bc4_encoder.cpp"
#include <hwy/foreach_target.h>

#include "common/blocks/search/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace mipstream::blocks::HWY_NAMESPACE {
namespace {

class Bc4Search {
 public:
  Bc4Search(const TexelBatch& batch, size_t first_block, int channel) {
    for (int i = 0; i < 16; ++i) texels_[i] = load_channel(batch.texels[i], first_block, channel);
  }

  void try_range() {
    Floats low = real(255);
    Floats high = real(0);
    for (const Floats& texel : texels_) {
      low = hn::Min(low, texel);
      high = hn::Max(high, texel);
    }
    consider(nearest(high, 255), nearest(low, 255));
  }

  // The six-value ramp has 0 and 255 besides, so it need only span the other texels.
  void try_inner_range() {
    Floats low = real(255);
    Floats high = real(0);
    for (const Floats& texel : texels_) {
      low = hn::IfThenElse(texel > real(3), hn::Min(low, texel), low);
      high = hn::IfThenElse(texel < real(252), hn::Max(high, texel), high);
    }
    consider(nearest(hn::Min(low, high), 255), nearest(high, 255));
  }

  // Fits an eight-value ramp to where the texels fall on the best one.
  void try_refit() {
    const Floats low = to_real(hn::Min(first_, second_));
    const Floats scale = real(7) / hn::Max(to_real(hn::Abs(first_ - second_)), real(1));
    LineFit line;
    Floats total = real(0);
    Floats weighted = real(0);
    for (const Floats& texel : texels_) {
      const Floats place = to_real(nearest((texel - low) * scale, 7)) * real(1.0F / 7);
      line.add(place);
      total = total + texel;
      weighted = weighted + place * texel;
    }
    Floats start;
    Floats end;
    line.solve(total, weighted, start, end);
    // Interpolation truncates, which a ramp set slightly high makes up for.
    consider(nearest(end + real(0.3F), 255), nearest(start + real(0.3F), 255));
  }

  void try_neighbours(int stride) {
    const Ints first = first_;
    const Ints second = second_;
    for (int a = -stride; a <= stride; a += stride) {
      for (int b = -stride; b <= stride; b += stride) {
        if (a == 0 && b == 0) continue;
        consider(hn::Clamp(first + whole(a), whole(0), whole(255)),
                 hn::Clamp(second + whole(b), whole(0), whole(255)));
      }
    }
  }

  void store(size_t first_block, BlockBatch& out) const {
    hn::Store(first_ | hn::ShiftLeft<8>(second_) | hn::ShiftLeft<16>(indices_[0]), kInts,
              &out.low[first_block]);
    hn::Store(hn::ShiftRight<16>(indices_[0]) | hn::ShiftLeft<8>(indices_[1]), kInts,
              &out.high[first_block]);
  }

 private:
  HWY_NOINLINE void consider(Ints first, Ints second) {
    const Floats a = to_real(first);
    const Floats b = to_real(second);
    const Choice eight = a > b;
    const Floats steps = hn::IfThenElse(eight, real(7), real(5));
    std::array<Floats, 8> palette = {a, b};
    for (int i = 1; i < 7; ++i) {
      palette[i + 1] = to_real(hn::ConvertTo(kInts, (a * steps + (b - a) * real(i)) / steps));
    }
    palette[6] = hn::IfThenElseZero(eight, palette[6]);
    palette[7] = hn::IfThenElse(eight, palette[7], real(255));

    Ints error = whole(0);
    std::array<Ints, 2> indices = {whole(0), whole(0)};
    for (int i = 15; i >= 0; --i) {
      // The index rides in the fraction of the squared distance.
      Floats least = real(1e6F);
      for (int k = 0; k < 8; ++k) {
        const Floats gap = palette[k] - texels_[i];
        least = hn::Min(least, gap * gap + real(k / 8.0F));
      }
      const Ints packed = hn::ConvertTo(kInts, least * real(8));
      const Ints miss = hn::ShiftRight<3>(packed);
      // A ramp that moves a 0 or a 255 loses to that of the range, which never does.
      const Choice is_extreme = hn::Abs(texels_[i] - real(127.5F)) > real(127);
      error = error + pick(is_extreme, hn::ShiftLeft<22>(hn::Min(miss, whole(1))), miss);
      indices[i / 8] = hn::ShiftLeft<3>(indices[i / 8]) | (packed & whole(7));
    }
    const auto better = error < error_;
    error_ = hn::Min(error, error_);
    first_ = hn::IfThenElse(better, first, first_);
    second_ = hn::IfThenElse(better, second, second_);
    for (int half = 0; half < 2; ++half) {
      indices_[half] = hn::IfThenElse(better, indices[half], indices_[half]);
    }
  }

  std::array<Floats, 16> texels_;
  Ints error_ = whole(INT32_MAX);
  Ints first_ = whole(0);
  Ints second_ = whole(0);
  std::array<Ints, 2> indices_ = {whole(0), whole(0)};  // eight texels in each
};

}  // namespace

void encode_bc4_lanes(const TexelBatch& batch, int channel, int effort, BlockBatch& out) {
  for (size_t first = 0; first < kBatchBlocks; first += hn::Lanes(kInts)) {
    Bc4Search search(batch, first, channel);
    search.try_range();
    search.try_refit();
    search.try_inner_range();
    for (int stride = effort - 3; stride > 0; --stride) {
      search.try_neighbours(stride);
      search.try_refit();
    }
    search.store(first, out);
  }
}

}  // namespace mipstream::blocks::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mipstream::blocks {

HWY_EXPORT(encode_bc4_lanes);

void encode_bc4(const TexelBatch& batch, int channel, int effort, BlockBatch& out) {
  HWY_DYNAMIC_DISPATCH(encode_bc4_lanes)(batch, channel, effort, out);
}

}  // namespace mipstream::blocks
#endif

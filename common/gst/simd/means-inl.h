// The inverse 5/3 wavelet of a plane of block means.
#if defined(MIPSTREAM_GST_MEANS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef MIPSTREAM_GST_MEANS_INL_H_
#undef MIPSTREAM_GST_MEANS_INL_H_
#else
#define MIPSTREAM_GST_MEANS_INL_H_
#endif

#include "common/gst/simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace mipstream::gst::HWY_NAMESPACE {

HWY_INLINE Ints updated(Ints low, Ints high_before, Ints high_after) {
  return low - hn::ShiftRight<2>(high_before + high_after + all(2));
}

// Lifts down the columns, into the even and the odd rows. `low` and `high` give a band's values
// at an offset.
template <typename Low, typename High>
HWY_INLINE void unlift_columns(const WaveletLevel& level, const Low& low, const High& high,
                               int32_t* even, int32_t* odd) {
  // From the right, so that a vector that overruns a row is overwritten by the next row's own.
  for (size_t x = (level.width - 1) / kLanes * kLanes;; x -= kLanes) {
    Ints detail = high(x);
    Ints value = updated(low(x), detail, detail);
    for (size_t y = 0, at = x; y < level.height; ++y, at += level.width) {
      const bool last = y + 1 == level.height;
      const Ints next_detail = last ? detail : high(at + level.width);
      const Ints next = last ? value : updated(low(at + level.width), detail, next_detail);
      store(value, even + at);
      store(detail + hn::ShiftRight<1>(value + next), odd + at);
      detail = next_detail;
      value = next;
    }
    if (x == 0) return;
  }
}

HWY_INLINE void interleave(Ints even, Ints odd, int32_t* out) {
  hn::StoreInterleaved2(even, odd, kInts, out);
}
HWY_INLINE void interleave(Ints even, Ints odd, int16_t* out) {
  const hn::Repartition<int16_t, decltype(kInts)> shorts;
  const auto saturated = [](Ints value)
                             HWY_ATTR { return hn::Clamp(value, all(INT16_MIN), all(INT16_MAX)); };
  hn::StoreU(hn::BitCast(shorts, hn::OrAnd(hn::ShiftLeft<16>(saturated(odd)), saturated(even),
                                           all(0xFFFF))),
             shorts, out);
}

template <typename Value>
HWY_INLINE void unlift_row(const int32_t* low, const int32_t* high, size_t width, Value* out) {
  for (size_t x = 0; x < width; x += kLanes) {
    const Ints column = hn::Iota(kInts, 0) + all(x);
    const Ints detail = load(high + x);
    const Ints before = hn::IfThenElse(column == all(0), detail, load(high + x - 1));
    const Ints even = updated(load(low + x), before, detail);
    const Ints next = hn::IfThenElse(column == all(width - 1), even,
                                     updated(load(low + x + 1), detail, load(high + x + 1)));
    interleave(even, detail + hn::ShiftRight<1>(even + next), out + 2 * x);
  }
}

inline void inverse_wavelet(const Part& part, const Symbols& symbols, uint32_t plane,
                            SimdScratch& scratch) {
  const WaveletLevels levels(part);
  int32_t* means = scratch.low_band.data();
  // Each band starts one vector in, since a row reads the value before it.
  std::array<int32_t*, 4> bands;
  for (size_t band = 0; band < 4; ++band) bands[band] = &scratch.bands[band][16];

  means[0] = part.planes[plane].base;
  for (uint32_t index = levels.count(); index-- > 0;) {
    const WaveletLevel level = levels[index];
    const bool present = part.planes[plane].biases[std::min(index, kLevelGroups - 1)] != kAbsent;
    const auto details = [&](uint32_t band) HWY_ATTR {
      const int16_t* values = &symbols.details[plane][level.offset + band * level.band_stride()];
      const int step = present ? band_step(part.step, plane, index, band) : 0;
      return [values, step](size_t at)
                 HWY_ATTR { return within(load(values + at) * all(step), kMaxDetail); };
    };
    unlift_columns(
        level, [means](size_t at) HWY_ATTR { return load(means + at); }, details(1), bands[0],
        bands[2]);
    unlift_columns(level, details(0), details(2), bands[1], bands[3]);
    for (size_t y = 0; y < level.fine_height; ++y) {
      const size_t at = y / 2 * level.width;
      const int32_t* low = bands[y % 2 * 2] + at;
      const int32_t* high = bands[y % 2 * 2 + 1] + at;
      if (index == 0) {
        unlift_row(low, high, level.width, &scratch.means[plane][y * level.fine_width]);
      } else {
        unlift_row(low, high, level.width, means + y * level.fine_width);
      }
    }
  }
}

}  // namespace mipstream::gst::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif

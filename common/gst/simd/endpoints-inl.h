// The endpoints of assemble.h, with a block in each 16-bit lane.
#if defined(MIPSTREAM_GST_ENDPOINTS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef MIPSTREAM_GST_ENDPOINTS_INL_H_
#undef MIPSTREAM_GST_ENDPOINTS_INL_H_
#else
#define MIPSTREAM_GST_ENDPOINTS_INL_H_
#endif

#include "common/gst/simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace mipstream::gst::HWY_NAMESPACE {

inline constexpr hn::Repartition<int16_t, decltype(kInts)> kShorts;
using Shorts = hn::Vec<decltype(kShorts)>;
using Triple = std::array<Shorts, 3>;
struct EndpointLanes {
  Shorts low;
  Shorts high;
};

HWY_INLINE Shorts each(int value) { return hn::Set(kShorts, value); }
HWY_INLINE Shorts between(Shorts value, int least, int most) {
  return hn::Clamp(value, each(least), each(most));
}

HWY_INLINE Triple rgb_of(const Triple& planes) {
  const Shorts magenta = planes[0] - planes[2];
  return {magenta + planes[1], planes[0] + planes[2] + planes[2], magenta - planes[1]};
}

HWY_INLINE Shorts narrowed(Shorts value, bool six_bits) {
  return hn::MulHigh(between(value, 0, kWhite) + each(six_bits ? 16 : 33),
                     each(six_bits ? 2024 : 996));
}

HWY_INLINE Shorts offset_of_mean(Shorts span, Shorts sum, bool wide) {
  return hn::MulHigh(span + span, sum * each(wide ? 292 : 682));
}

HWY_INLINE EndpointLanes bc1_lanes(const Triple& mean, const Triple& spread, Shorts sum) {
  const Triple centre = rgb_of(mean);
  const Triple span = rgb_of(spread);
  const auto flat = spread[0] == each(0);
  EndpointLanes ends = {each(0), each(0)};
#pragma GCC unroll 3
  for (int c = 0; c < 3; ++c) {
    const Shorts start = centre[c] - offset_of_mean(span[c], sum, false);
    const Shorts low = narrowed(start, c == 1);
    const Shorts widened = c == 1 ? hn::ShiftLeft<2>(low) | hn::ShiftRight<4>(low)
                                  : hn::ShiftLeft<3>(low) | hn::ShiftRight<2>(low);
    const Shorts miss = between(start, 0, kWhite) - hn::ShiftLeft<3>(widened);
    const Shorts high = narrowed(
        start + span[c] + hn::IfThenElse(flat, miss + miss, hn::ShiftRight<1>(miss)), c == 1);
    ends.low = (c == 1 ? hn::ShiftLeft<6>(ends.low) : hn::ShiftLeft<5>(ends.low)) | low;
    ends.high = (c == 1 ? hn::ShiftLeft<6>(ends.high) : hn::ShiftLeft<5>(ends.high)) | high;
  }
  return ends;
}

HWY_INLINE EndpointLanes bc4_lanes(Shorts mean, Shorts spread, Shorts sum) {
  const Shorts start = mean - offset_of_mean(spread, sum, true) + each(kUnit / 2);
  return {between(hn::ShiftRight<3>(start), 0, 255),
          between(hn::ShiftRight<3>(start + spread), 0, 255)};
}

HWY_INLINE EndpointLanes etc1_lanes(const Triple& mean, Shorts spread, Shorts sum) {
  EndpointLanes ends = {each(0), each(0)};
  Shorts span = each(2 * kUnit * kEtc1Large[0]);
  for (size_t next = 1; next < 8; ++next) {
    const auto above = spread > each(kEtc1Thresholds[next - 1] * kUnit);
    ends.high = hn::IfThenElse(above, each(next), ends.high);
    span = hn::IfThenElse(above, each(2 * kUnit * kEtc1Large[next]), span);
  }
  const Shorts lift = offset_of_mean(span, sum - each(24), false);
  for (const Shorts& centre : rgb_of(mean))
    ends.low = hn::ShiftLeft<5>(ends.low) | narrowed(centre - lift, false);
  return ends;
}

HWY_INLINE Ints add_fields(Ints fields) {
  const Ints nibbles = (fields & all(0x33333333)) + (hn::ShiftRight<2>(fields) & all(0x33333333));
  return hn::ShiftRight<24>(((nibbles + hn::ShiftRight<4>(nibbles)) & all(0x0F0F0F0F)) *
                            all(0x01010101));
}

template <PartKind kKind>
void make_endpoints(const Part& part, const Symbols& symbols, SimdScratch& scratch) {
  const size_t blocks = part.blocks();
  for (size_t at = 0; at < blocks; at += kLanes) {
    const Ints sum = add_fields(load(&scratch.coarse[at]));
    store(kKind == PartKind::kBc4 ? sum + sum + add_fields(load(&scratch.fine[at])) : sum,
          &scratch.selector_sums[at]);
  }
  SpreadScale scale(part);
  if (!part.has_tilts()) scale.limits[1] = scale.limits[2] = 0;
  for (size_t at = 0; at < blocks; at += 2 * kLanes) {
    const auto mean_of = [&](int plane) HWY_ATTR {
      return hn::ShiftRight<3>(hn::LoadU(kShorts, &scratch.means[plane][at]));
    };
    const Shorts luma = hn::Min(hn::LoadU(kShorts, &symbols.gains[at]), each(scale.limits[0])) *
                        each(scale.steps[0]);
    const Shorts sum = hn::LoadU(kShorts, &scratch.selector_sums[at]);
    EndpointLanes ends;
    if constexpr (kKind == PartKind::kBc1) {
      Triple spread = {luma, luma, luma};
      hn::LoadInterleaved2(kShorts, &symbols.tilts[at].first, spread[1], spread[2]);
      for (int plane = 1; plane < 3; ++plane) {
        const Shorts tilt = between(spread[plane], -scale.limits[plane], scale.limits[plane]);
        const Shorts sloped =
            hn::MulHigh(hn::ShiftLeft<2>(luma), each(scale.slopes[plane - 1] * 256));
        spread[plane] = between(tilt * each(scale.steps[plane]) + sloped, -kMaxSpread, kMaxSpread);
      }
      ends = bc1_lanes({mean_of(0), mean_of(1), mean_of(2)}, spread, sum);
    } else if constexpr (kKind == PartKind::kBc4) {
      ends = bc4_lanes(mean_of(0), luma, sum);
    } else {
      ends = etc1_lanes({mean_of(0), mean_of(1), mean_of(2)}, luma, sum);
    }
    hn::StoreU(ends.low, kShorts, &scratch.lows[at]);
    hn::StoreU(ends.high, kShorts, &scratch.highs[at]);
  }
}

}  // namespace mipstream::gst::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif

// Makes one block of a lossy part from its mean, its spread and its selectors. The scalar decoder
// is built on this, and the encoder judges its choices by it.
//
// The mean is that of the block's texels, not of its endpoints. It then does not depend on the
// selectors, and the means form a smooth small picture.
#pragma once

#include <algorithm>
#include <array>

#include "common/blocks/palettes.h"
#include "common/gst/contexts.h"
#include "common/gst/part.h"
#include "common/gst/selectors.h"

namespace mipstream::gst {

// Y, Co and Cg in kUnit. BC4 has only the first.
using Planes = std::array<int, 3>;

inline constexpr int kWhite = 255 * kUnit;
inline constexpr int kMaxSpread = 4095;
// The spreads above which ETC1 takes its next table.
inline constexpr std::array kEtc1Thresholds = {25, 46, 71, 102, 140, 186, 289};

// The three axes are at right angles, so each plane's errors stay its own.
constexpr Rgb to_rgb(const Planes& planes) {
  const auto [y, co, cg] = planes;
  return {y + co - cg, y + 2 * cg, y - co - cg};
}

struct SpreadScale {
  explicit SpreadScale(const Part& part) : slopes{part.slopes[0], part.slopes[1]} {
    for (uint32_t plane = 0; plane < 3; ++plane) {
      steps[plane] = spread_step(part.step, plane);
      limits[plane] = kMaxSpread / steps[plane];
    }
  }

  Planes spread(int gain, Pair tilt) const {
    const int luma = std::min(gain, limits[0]) * steps[0];
    const auto chroma = [&](int plane, int value) {
      return std::clamp(std::clamp(value, -limits[plane], limits[plane]) * steps[plane] +
                            (luma * slopes[plane - 1] >> 6),
                        -kMaxSpread, kMaxSpread);
    };
    return {luma, chroma(1, tilt.first), chroma(2, tilt.second)};
  }

  std::array<int, 3> steps;
  std::array<int, 3> limits;  // in steps
  std::array<int, 2> slopes;
};

// From the wavelet's output.
constexpr int block_mean(int value) { return std::clamp(value, INT16_MIN, INT16_MAX) >> 3; }

// How far above the low endpoint the mean lies: the span, times the selectors' mean share of it.
constexpr int mean_offset(int span, int selector_sum, bool wide) {
  return span * (selector_sum * (wide ? 292 : 682)) >> 15;
}

// To five or six bits.
constexpr int narrow(int value, bool six_bits) {
  return (std::clamp(value, 0, kWhite) + (six_bits ? 16 : 33)) * (six_bits ? 2024 : 996) >> 16;
}

// Two 5:6:5 colours, or two BC4 values, or an ETC1 base colour (5:5:5, red first) and its
// table.
struct Endpoints {
  uint32_t low = 0;
  uint32_t high = 0;
};

constexpr Endpoints bc1_endpoints(const Planes& mean, const Planes& spread, int selector_sum) {
  const Rgb centre = to_rgb(mean);
  const Rgb span = to_rgb(spread);
  Endpoints ends;
  for (int c = 0; c < 3; ++c) {
    const int start = centre[c] - mean_offset(span[c], selector_sum, false);
    const int low = narrow(start, c == 1);
    // The high endpoint makes up for the low one's rounding. A flat block sits a third of the way
    // along, so there it takes twice the miss, and reaches colours between the 5:6:5 ones.
    const int miss = std::clamp(start, 0, kWhite) - kUnit * (c == 1 ? expand6(low) : expand5(low));
    const int high = narrow(start + span[c] + (spread[0] == 0 ? 2 * miss : miss >> 1), c == 1);
    ends.low = ends.low << (c == 1 ? 6 : 5) | low;
    ends.high = ends.high << (c == 1 ? 6 : 5) | high;
  }
  return ends;
}

constexpr Endpoints bc4_endpoints(int mean, int spread, int selector_sum) {
  const int start = mean - mean_offset(spread, selector_sum, true) + kUnit / 2;
  return {static_cast<uint32_t>(std::clamp(start >> 3, 0, 255)),
          static_cast<uint32_t>(std::clamp((start + spread) >> 3, 0, 255))};
}

constexpr Endpoints etc1_endpoints(const Planes& mean, int spread, int selector_sum) {
  Endpoints ends;
  for (const int threshold : kEtc1Thresholds) ends.high += spread > threshold * kUnit;
  const int lift = mean_offset(2 * kUnit * kEtc1Large[ends.high], selector_sum - 24, false);
  const Rgb centre = to_rgb(mean);
  for (int c = 0; c < 3; ++c) ends.low = ends.low << 5 | narrow(centre[c] - lift, false);
  return ends;
}

constexpr Endpoints endpoints_of(PartKind kind, const Planes& mean, const Planes& spread,
                                 int selector_sum) {
  if (kind == PartKind::kBc1) return bc1_endpoints(mean, spread, selector_sum);
  if (kind == PartKind::kBc4) return bc4_endpoints(mean[0], spread[0], selector_sum);
  return etc1_endpoints(mean, spread[0], selector_sum);
}

// The index that a BC1 or BC4 block stores for each selector. The first order holds when the high
// endpoint is stored first, and the second, with its shorter ramp, when the low one is.
inline constexpr std::array<std::array<uint8_t, 8>, 2> kBc1Indices = {{{1, 3, 2, 0}, {0, 2, 1, 3}}};
inline constexpr std::array<std::array<uint8_t, 8>, 2> kBc4Indices = {
    {{1, 7, 6, 5, 4, 3, 2, 0}, {6, 0, 2, 3, 4, 5, 1, 7}}};

// A BC1 or BC4 block, as a little-endian number.
constexpr uint64_t pack_ramp(bool wide, Endpoints ends, bool swapped, Selectors selectors) {
  const int end_bits = wide ? 8 : 16;
  const auto& indices = (wide ? kBc4Indices : kBc1Indices)[swapped];
  uint64_t block = swapped ? ends.low | ends.high << end_bits : ends.high | ends.low << end_bits;
  for (int texel = 0; texel < 16; ++texel) {
    block |= uint64_t{indices[selectors.at(texel, wide)]}
             << (2 * end_bits + texel * (wide ? 3 : 2));
  }
  return block;
}

// Both halves of the block share the base colour and the table.
constexpr uint64_t pack_etc1(Endpoints ends, Selectors selectors) {
  uint64_t block = (ends.low >> 10) << 3 | (ends.low >> 5 & 31) << 11 | (ends.low & 31) << 19 |
                   ends.high << 29 | ends.high << 26 | 1U << 25;
  for (int texel = 0; texel < 16; ++texel) {
    const int selector = selectors.at(texel, false);
    const uint64_t negative = selector < 2;
    const uint64_t large = selector == 0 || selector == 3;
    block |= (negative | large << 16) << (32 + ((texel % 4 * 4 + texel / 4) ^ 8));
  }
  return block;
}

constexpr uint64_t pack_lossy(PartKind kind, Endpoints ends, Selectors selectors) {
  if (kind == PartKind::kEtc1) return pack_etc1(ends, selectors);
  // The long ramp needs the greater endpoint first, and with equal ones only index 0 is safe.
  if (ends.low > ends.high) {
    std::swap(ends.low, ends.high);
    selectors.coarse = ~selectors.coarse;
  }
  if (ends.low == ends.high) selectors = {~0U, kEvenBits};
  return pack_ramp(kind == PartKind::kBc4, ends, false, selectors);
}

}  // namespace mipstream::gst

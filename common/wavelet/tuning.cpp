#include "common/wavelet/tuning.h"

#include <cmath>

#include "common/wavelet/texels.h"

namespace mipstream::wavelet {
namespace {

// Found by coordinate descent over the even-numbered Kodak images and an aerial photograph.
struct Profile {
  std::array<double, kMaxPlanes> plane_scales;
  std::array<uint8_t, 3> step_ratios;
  Deadzone detail;      // level 1
  Deadzone correction;  // the coarser levels
};

constexpr Profile kPsnrProfile = {
    {1, 1, 1.05, 1}, {32, 26, 26}, {250, 150, 22, 105, 110}, {250, 160, 22, 90, 130}};
// Keeps faint grain, which the eye misses first, and pays for it in chroma.
constexpr Profile kVisualProfile = {
    {0.93, 1.5, 1.07, 1}, {32, 24, 24}, {170, 150, 6, 105, 40}, {190, 150, 10, 100, 30}};

// The inverse of each plane's gain in the colour transform: 1/√3, 1/√2, 1/√6. Alpha goes as luma.
constexpr std::array<double, kMaxPlanes> kPlaneNorms = {0.57735, 0.70711, 0.40825, 0.57735};

// The largest gain and HH's doubling multiply a step by five.
constexpr double kMaxHeaderStep = kMaxStep / 5.1;

const Profile& profile_of(const EncodeSettings& settings) {
  return settings.role == Role::kColor && settings.tuning == Tuning::kVisual ? kVisualProfile
                                                                             : kPsnrProfile;
}

// The step for an orthonormal transform. It halves every 14 points of quality, by straight lines
// between the halvings: a maths library's pow() may round differently on another machine.
double base_step(float quality) {
  const double octaves = (100 - std::clamp<double>(quality, 1, 100)) / 14;
  const double whole = std::floor(octaves);
  return std::ldexp(2.4 * (1 + octaves - whole), static_cast<int>(whole));
}

// Samples for each unit of base_step().
double sample_scale(Role role, Depth depth) {
  // A half's samples are 128 to a stop, so its error is relative.
  if (depth == Depth::kHalf) return 2;
  // What is stored in 16 bits, and is not a picture, is there for its precision.
  if (depth == Depth::kUnorm16 && role != Role::kColor) return 1;
  return role == Role::kNormal ? 6 : 1 << kFractionBits;
}

// Whether the colour channels move together, as in a picture and not in packed data.
bool channels_correlate(ImageView tile, Depth depth) {
  int64_t gain = 0;
  for (uint32_t y = 0; y < tile.height; y += 8) {
    for (uint32_t x = 1; x < tile.width; x += 2) {
      const auto change = [&](uint32_t channel) {
        return channel_at(tile, depth, x, y, channel) - channel_at(tile, depth, x - 1, y, channel);
      };
      const auto bits = [](int value) {
        return static_cast<int>(std::bit_width<uint32_t>(std::abs(value)));
      };
      const int magenta = (change(0) + change(2)) / 2;
      gain += bits(change(0)) + bits(change(1)) + bits(change(2));
      gain -=
          bits((change(1) + magenta) / 2) + bits(change(0) - change(2)) + bits(change(1) - magenta);
    }
  }
  return gain >= 0;
}

PlaneCoding plan_planes(const EncodeSettings& settings, ImageView source,
                        const AlphaCensus& alpha) {
  PlaneCoding coding;
  coding.depth = *depth_of(source.format);
  coding.planes = alpha.solid == source.width * source.height ? 3 : 4;
  if (settings.lossless) {
    coding.transform = channels_correlate(source, coding.depth) ? ColorTransform::kReversible
                                                                : ColorTransform::kNone;
    coding.exact_color = true;
    coding.exact_alpha = coding.planes == 4;
  } else if (settings.role == Role::kColor) {
    coding.exact_alpha = coding.planes == 4 && coding.depth != Depth::kUnorm8 && alpha.has_ends();
  } else {
    coding.transform = ColorTransform::kNone;
    if (settings.role != Role::kData) coding.planes = settings.role == Role::kMask ? 1 : 2;
  }
  return coding;
}

}  // namespace

Header plan_header(const EncodeSettings& settings, ImageView source, const AlphaCensus& alpha) {
  const Profile& profile = profile_of(settings);
  Header header = {plan_planes(settings, source, alpha), profile.step_ratios};
  // In a small tile the gains would cost more than they save, and a cut-out's edges are not
  // texture.
  header.has_gains = &profile == &kVisualProfile && !settings.lossless &&
                     header.depth != Depth::kHalf && alpha.clear == 0 &&
                     source.width * source.height > kTailSize * kTailSize;
  const double step = base_step(settings.quality) * sample_scale(settings.role, header.depth);
  for (uint32_t plane = 0; plane < kMaxPlanes; ++plane) {
    const uint32_t like = header.transform == ColorTransform::kNone ? 0 : plane;
    const double scaled = step * kPlaneNorms[like] * profile.plane_scales[like];
    header.steps[plane] = static_cast<uint16_t>(std::clamp(scaled + 0.5, 1.0, kMaxHeaderStep));
  }
  return header;
}

Deadzone deadzone_for(const EncodeSettings& settings, const Header& header,
                      const TileLayout& layout, BandId id) {
  const Band band = layout.band(id.band);
  if (header.step(id.plane, band) == 1) return {};
  return band.level == 1 ? profile_of(settings).detail : profile_of(settings).correction;
}

uint8_t choose_mode(const Band& band, const QuantisedBand& quantised) {
  if (quantised.blocks == 0) return kEmptyMode;
  const uint32_t percent_flagged = 100 * quantised.blocks / band.blocks();
  if (percent_flagged < 97) {
    return percent_flagged < 8 ? 1 : percent_flagged < 28 ? 2 : percent_flagged < 62 ? 3 : 4;
  }
  const uint32_t tenths_a_pair = 10 * quantised.total / (band.pairs_wide() * band.height);
  return tenths_a_pair < 10 ? 5 : tenths_a_pair < 35 ? 6 : 7;
}

}  // namespace mipstream::wavelet

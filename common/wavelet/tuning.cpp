#include "common/wavelet/tuning.h"

#include <cmath>

namespace mipstream::wavelet {
namespace {

// The step for an orthonormal transform. It halves every 14 points of quality, by straight lines
// between the halvings: a maths library's pow() may round differently on another machine.
double base_step(float quality) {
  const double octaves = (100 - std::clamp<double>(quality, 1, 100)) / 14;
  const double whole = std::floor(octaves);
  return std::ldexp(2.4 * (1 + octaves - whole), static_cast<int>(whole));
}

struct AlphaRange {
  bool opaque = true;
  bool touches_ends = false;
};

AlphaRange alpha_range(ImageView tile) {
  if (is_opaque(tile)) return {};
  for (uint32_t y = 0; y < tile.height; ++y) {
    for (size_t x = 0; x < tile.width; ++x) {
      const uint8_t alpha = tile.row(y)[4 * x + 3];
      if (alpha == 0 || alpha == 255) return {false, true};
    }
  }
  return {false, false};
}

}  // namespace

Header plan_header(const EncodeSettings& settings, ImageView source, uint32_t level) {
  const AlphaRange alpha = alpha_range(source);
  Header header;
  header.planes = alpha.opaque ? 3 : 4;
  header.exact_color = settings.lossless;
  // Clear must stay clear, and solid solid.
  header.exact_alpha = !alpha.opaque && (settings.lossless || alpha.touches_ends);

  const double step = base_step(settings.quality) * (1 << kFractionBits) * (level == 2 ? 0.92 : 1);
  // The inverse of each plane's gain from the colour transform.
  const std::array<double, kMaxPlanes> scales = {0.57735, 0.70711, 0.40825, 0.57735};
  for (uint32_t plane = 0; plane < kMaxPlanes; ++plane) {
    header.steps[plane] =
        static_cast<uint16_t>(std::clamp<double>(step * scales[plane] + 0.5, 1, kMaxStep / 2));
  }
  header.step_ratios = {32, 26, 26};
  return header;
}

Deadzone deadzone_for(const EncodeSettings&, const Header& header, const TileLayout& layout,
                      BandId id) {
  const Band band = layout.band(id.band);
  if (header.step(id.plane, band) == 1) return {};
  if (band.level == 1) return {250, 150, 22, 105, 110};
  return {250, 160, 22, 90, 130};
}

uint8_t choose_mode(const Band& band, const QuantisedBand& quantised) {
  if (quantised.blocks == 0) return kEmptyMode;
  const uint32_t percent_flagged = 100 * quantised.blocks / band.blocks();
  if (percent_flagged < 97)
    return percent_flagged < 8 ? 1 : percent_flagged < 28 ? 2 : percent_flagged < 62 ? 3 : 4;
  const uint32_t tenths_a_pair = 10 * quantised.total / (band.pairs_wide() * band.height);
  return tenths_a_pair < 10 ? 5 : tenths_a_pair < 35 ? 6 : 7;
}

}  // namespace mipstream::wavelet

#include "common/wavelet/layout.h"

#include <bit>

namespace mipstream::wavelet {
namespace {

// The header's second byte has a bit for each coded plane, then a bit for each exact one.
uint8_t exact_bits(const Header& header) {
  const uint32_t present = (1U << header.planes) - 1;
  return (present & ((header.exact_color ? 7 : 0) | (header.exact_alpha ? 8 : 0))) << 4;
}

bool suits_transform(const Header& header) {
  return header.transform == ColorTransform::kNone ||
         (header.planes >= 3 &&
          header.exact_color == (header.transform == ColorTransform::kReversible));
}

bool has_ratios(const Header& header, uint32_t coded_planes) {
  return ((coded_planes & 7) != 0 && !header.exact_color) ||
         ((coded_planes & 8) != 0 && !header.exact_alpha);
}

Error corrupt(const char* cause) {
  return {ErrorCode::kCorrupt, std::string("the wavelet header ") + cause};
}

}  // namespace

std::optional<Depth> depth_of(Format format) {
  if (format == Format::kRgba8) return Depth::kUnorm8;
  if (format == Format::kRgba16) return Depth::kUnorm16;
  if (format == Format::kRgba16f) return Depth::kHalf;
  return std::nullopt;
}

TileLayout::TileLayout(uint32_t columns, uint32_t rows, bool has_parent)
    : width(columns), height(rows), refines(has_parent) {
  const auto down_to_four =
      static_cast<uint32_t>(std::bit_width((std::max(columns, rows) - 1) / 4));
  levels = std::clamp(down_to_four, 1U, refines ? 3U : kMaxLevels);
}

Band TileLayout::band(uint32_t index) const {
  const uint32_t level = index == 0 ? levels : levels - (index - 1) / 3;
  return {level, index == 0 ? kLL : static_cast<Orientation>((index - 1) % 3), width_at(level),
          height_at(level)};
}

uint32_t Header::step(uint32_t plane, const Band& band) const {
  if (exact(plane)) return 1;
  if (band.level == 1 && band.orientation < kHH) return std::max<uint32_t>(1, steps[plane]);
  // Bands hold means and differences, not orthonormal sums, so an equal error needs these scales.
  const uint32_t shift = band.level + (band.orientation == kLL   ? 5
                                       : band.orientation == kHH ? 3
                                                                 : 4);
  const uint32_t ratio = step_ratios[band.orientation == kLL ? 2 : std::min(band.level, 3U) - 1];
  return std::max(1U, (steps[plane] * ratio + (1U << (shift - 1))) >> shift);
}

Steps Header::steps_by_gain(uint32_t plane, const Band& band) const {
  const bool scaled =
      has_gains && plane != kAlphaPlane && !exact_color && band.level <= kMaxGainLevel;
  const uint32_t base = step(plane, band);
  Steps result;
  for (size_t gain = 0; gain < result.size(); ++gain) {
    result[gain] = scaled ? std::max(1U, (base * kGainScales[gain] + 32) >> 6) : base;
  }
  return result;
}

Result<Header> read_header(ByteSpan& payload, const TileLayout& layout, Depth depth) {
  Header header;
  header.depth = depth;
  if (payload.empty()) return header;
  ByteReader reader(payload);
  const auto kind = reader.read<uint8_t>();
  const auto flags = reader.read<uint8_t>();
  if (kind >= 128 || (kind >> 2 & 3) == 3 || (kind >> 4 & 3) == 2) {
    return Error{ErrorCode::kUnsupported,
                 "the wavelet chunk has a kind of planes that this version cannot decode"};
  }
  if (static_cast<Depth>(kind >> 4 & 3) != depth)
    return corrupt("has another depth than its texture");
  header.has_gains = kind >= 64;
  header.planes = (kind & 3) + 1;
  header.transform = static_cast<ColorTransform>(kind >> 2 & 3);
  header.exact_color = (flags & 0x10) != 0;
  header.exact_alpha = (flags & 0x80) != 0;
  if ((flags & 0xF0) != exact_bits(header) || (flags & 15) >> header.planes != 0 ||
      !suits_transform(header)) {
    return corrupt("has plane flags that do not suit its planes");
  }

  if (has_ratios(header, flags)) {
    for (uint8_t& ratio : header.step_ratios) ratio = reader.read<uint8_t>();
  }
  for (uint32_t plane = 0; plane < header.planes; ++plane) {
    if ((flags >> plane & 1) == 0) continue;
    if (!header.exact(plane)) header.steps[plane] = reader.read<uint16_t>();
    uint8_t two_modes = 0;
    for (uint32_t band = 0; band < layout.bands(); ++band) {
      two_modes = band % 2 == 0 ? reader.read<uint8_t>() : two_modes >> 4;
      header.modes[plane][band] = two_modes & 15;
      if (header.modes[plane][band] > kLastMode) return corrupt("has an unknown band mode");
    }
  }
  if (reader.failed()) return corrupt("is cut short");
  payload = reader.rest();
  if (!header.has_stream() && !payload.empty())
    return corrupt("codes no band, yet bytes follow it");
  return header;
}

void write_header(const Header& header, const TileLayout& layout, Bytes& out) {
  if (!header.has_stream() && header.planes == 3 && header.transform == ColorTransform::kOrthogonal)
    return;
  uint8_t flags = exact_bits(header);
  for (uint32_t plane = 0; plane < header.planes; ++plane)
    flags |= header.coded(plane) ? 1 << plane : 0;
  out.push_back((header.planes - 1) | static_cast<uint8_t>(header.transform) << 2 |
                static_cast<uint8_t>(header.depth) << 4 | (header.has_gains ? 64 : 0));
  out.push_back(flags);
  if (has_ratios(header, flags)) append(out, header.step_ratios);
  for (uint32_t plane = 0; plane < header.planes; ++plane) {
    if (!header.coded(plane)) continue;
    if (!header.exact(plane)) append_le(out, header.steps[plane]);
    const auto& modes = header.modes[plane];
    for (uint32_t band = 0; band < layout.bands(); band += 2) {
      out.push_back(modes[band] | (band + 1 < layout.bands() ? modes[band + 1] << 4 : 0));
    }
  }
}

}  // namespace mipstream::wavelet

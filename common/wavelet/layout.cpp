#include "common/wavelet/layout.h"

#include <bit>

namespace mipstream::wavelet {
namespace {

// The first byte: planes - 1 in bits 0-1, and the colour transform in bits 2-3. Its other values
// and bits are set aside for deeper planes, alpha masks and palettes.
constexpr uint8_t kOrthogonalColor = 1 << 2;
constexpr uint8_t kReversibleColor = 2 << 2;
// The second: a bit for each coded plane, then a bit for each exact one.
constexpr uint8_t kExactColorBits = 0x70;
constexpr uint8_t kExactAlphaBit = 0x80;

bool has_ratios(const Header& header, uint32_t coded_planes) {
  return ((coded_planes & 7) != 0 && !header.exact_color) ||
         ((coded_planes & 8) != 0 && !header.exact_alpha);
}

Error corrupt(const char* cause) {
  return {ErrorCode::kCorrupt, std::string("the wavelet header ") + cause};
}

}  // namespace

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

Result<Header> read_header(ByteSpan& payload, const TileLayout& layout) {
  Header header;
  if (payload.empty()) return header;
  ByteReader reader(payload);
  const auto kind = reader.read<uint8_t>();
  const auto flags = reader.read<uint8_t>();
  header.planes = (kind & 3) + 1;
  header.exact_color = (kind & ~3) == kReversibleColor;
  header.exact_alpha = (flags & kExactAlphaBit) != 0;
  if (header.planes < 3 || (!header.exact_color && (kind & ~3) != kOrthogonalColor)) {
    return Error{ErrorCode::kUnsupported,
                 "the wavelet chunk has a kind of planes that this version cannot decode"};
  }
  if ((flags & kExactColorBits) != (header.exact_color ? kExactColorBits : 0) ||
      (header.planes == 3 && (flags & 0x88) != 0)) {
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
  if (!header.has_stream() && header.planes == 3 && !header.exact_color) return;
  uint8_t flags =
      (header.exact_color ? kExactColorBits : 0) | (header.exact_alpha ? kExactAlphaBit : 0);
  for (uint32_t plane = 0; plane < header.planes; ++plane)
    flags |= header.coded(plane) ? 1 << plane : 0;
  out.push_back((header.planes - 1) | (header.exact_color ? kReversibleColor : kOrthogonalColor));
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

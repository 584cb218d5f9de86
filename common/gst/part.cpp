#include "common/gst/part.h"

#include <algorithm>
#include <string>

namespace mipstream::gst {
namespace {

// In 64ths: √(3 / the squared length of the Y, Co and Cg axes in RGB).
constexpr std::array kPlaneScales = {64, 78, 45};
// In 256ths: 1 / the gain of a level's edge bands and of its diagonal band, as the 5/3 wavelet
// spreads them over the plane.
constexpr std::array<std::array<int, 2>, 6> kBandScales = {
    {{246, 356}, {161, 278}, {88, 161}, {45, 84}, {23, 43}, {12, 22}}};
constexpr int kSpreadScale = 200;  // in 64ths

}  // namespace

std::span<const PartKind> parts_of(Format format) {
  static constexpr std::array kKinds = {PartKind::kBc4, PartKind::kBc4, PartKind::kBc1,
                                        PartKind::kEtc1};
  const std::span kinds(kKinds);
  switch (format) {
    case Format::kBc1:
      return kinds.subspan(2, 1);
    case Format::kBc3:
      return kinds.subspan(1, 2);
    case Format::kBc4:
      return kinds.first(1);
    case Format::kBc5:
      return kinds.first(2);
    case Format::kEtc1:
      return kinds.last(1);
    default:
      return {};
  }
}

Part::Part(PartKind part_kind, Mode part_mode, uint32_t width, uint32_t height)
    : kind(part_kind),
      mode(part_mode),
      columns(mode == Mode::kExact ? (width + 3) / 4 : (width + 7) / 8 * 2),
      rows((height + 3) / 4) {}

void write_header(const Part& part, Bytes& out) {
  out.push_back(static_cast<uint8_t>(part.mode) | part.variant << 2);
  if (part.mode == Mode::kExact) return;
  append_le<uint16_t>(out, part.step);
  for (uint32_t plane = 0; plane < plane_count(part.kind); ++plane) {
    const auto& biases = part.planes[plane].biases;
    append_le(out, part.planes[plane].base);
    append_le<uint16_t>(
        out, biases[0] | biases[1] << 4 | biases[2] << 8 | (plane == 1 ? part.tilt_bias << 12 : 0));
  }
  if (part.kind == PartKind::kBc1) append_le(out, part.slopes);
}

Result<Part> read_header(ByteReader& reader, PartKind kind, uint32_t width, uint32_t height) {
  const auto first = reader.read<uint8_t>();
  if (first >> 4 != 0) {
    return Error{ErrorCode::kUnsupported, "the GST chunk has version " +
                                              std::to_string(first >> 4) +
                                              ", and this build reads version 0"};
  }
  Part part(kind, static_cast<Mode>(first & 3), width, height);
  part.variant = first >> 2;
  if (part.mode != Mode::kExact) {
    part.step = reader.read<uint16_t>();
    for (uint32_t plane = 0; plane < plane_count(kind); ++plane) {
      part.planes[plane].base = reader.read<int16_t>();
      const auto biases = reader.read<uint16_t>();
      for (uint32_t group = 0; group < kLevelGroups; ++group) {
        part.planes[plane].biases[group] = biases >> 4 * group & 15;
      }
      if (plane == 1) part.tilt_bias = biases >> 12;
    }
    if (kind == PartKind::kBc1) part.slopes = reader.read<decltype(part.slopes)>();
  }
  if (reader.failed()) return Error{ErrorCode::kCorrupt, "the GST chunk ends in its header"};
  if (part.step > kMaxStep || (part.mode == Mode::kExact && kind == PartKind::kEtc1)) {
    return Error{ErrorCode::kCorrupt, "the GST chunk has an impossible header"};
  }
  return part;
}

WaveletLevels::WaveletLevels(const Part& part) {
  uint32_t offset = 0;
  for (uint32_t width = part.columns, height = part.rows; width * height > 1; ++count_) {
    levels_[count_] = {(width + 1) / 2, (height + 1) / 2, width, height, offset};
    width = levels_[count_].width;
    height = levels_[count_].height;
    offset += 3 * levels_[count_].band_stride();
  }
}

int band_step(int step, uint32_t plane, uint32_t level, uint32_t band) {
  return std::max(step * kPlaneScales[plane] * kBandScales[level][band / 2] >> 14, 1);
}

int spread_step(int step, uint32_t plane) {
  return std::max(step * kPlaneScales[plane] * kSpreadScale >> 15, 1);
}

}  // namespace mipstream::gst

#include "common/files/parse/texel_encoding.h"

#include <algorithm>
#include <bit>
#include <charconv>
#include <cmath>

#include "common/blocks/decode/block_decoders.h"
#include "common/core/half.h"

namespace mipstream {
namespace {

using Field = TexelEncoding::Field;

struct BlockScheme {
  uint32_t bytes;
  Channels channels;
  Format decoded;
};

// In the order of the enum.
constexpr auto kBlockSchemes = std::to_array<BlockScheme>({
    {8, Channels::kRgba, Format::kRgba8},        // BC1
    {16, Channels::kRgba, Format::kRgba8},       // BC2
    {16, Channels::kRgba, Format::kRgba8},       // BC3
    {8, Channels::kGray, Format::kRgba8},        // BC4
    {8, Channels::kGray, Format::kRgba16},       // signed
    {16, Channels::kRedGreen, Format::kRgba8},   // BC5
    {16, Channels::kRedGreen, Format::kRgba16},  // signed
    {16, Channels::kRgb, Format::kRgba16f},      // BC6H
    {16, Channels::kRgb, Format::kRgba16f},      // signed
    {16, Channels::kRgba, Format::kRgba8},       // BC7
    {8, Channels::kRgb, Format::kRgba8},         // ETC1
    {8, Channels::kRgb, Format::kRgba8},         // ETC2
    {8, Channels::kRgba, Format::kRgba8},        // punch-through
    {16, Channels::kRgba, Format::kRgba8},       // with EAC alpha
    {8, Channels::kGray, Format::kRgba16},       // EAC R11
    {8, Channels::kGray, Format::kRgba16},       // signed
    {16, Channels::kRedGreen, Format::kRgba16},  // EAC RG11
    {16, Channels::kRedGreen, Format::kRgba16},  // signed
    {16, Channels::kRgba, Format::kRgba8},       // ASTC
    {16, Channels::kRgba, Format::kRgba16f},     // HDR
    {8, Channels::kRgba, Format::kRgba8},        // PVRTC
});

const BlockScheme& block_scheme(Scheme scheme) {
  return kBlockSchemes.at(static_cast<size_t>(scheme) - static_cast<size_t>(Scheme::kBc1));
}

uint32_t take_number(std::string_view& text) {
  uint32_t number = 0;
  text.remove_prefix(std::from_chars(text.begin(), text.end(), number).ptr - text.begin());
  return number;
}

Channels channels_of(const std::array<Field, 4>& fields) {
  const bool alpha = fields[3].bits != 0;
  if (fields[1].bits == 0 && fields[2].bits == 0) {
    return alpha ? Channels::kGrayAlpha : Channels::kGray;
  }
  if (alpha) return Channels::kRgba;
  return fields[2].bits == 0 ? Channels::kRedGreen : Channels::kRgb;
}

uint32_t read_field(const uint8_t* texel, Field field) {
  uint64_t bits = 0;
  for (int byte = (field.shift + field.bits - 1) / 8; byte >= field.shift / 8; --byte) {
    bits = bits << 8 | texel[byte];
  }
  return bits >> field.shift % 8 & ((uint64_t{1} << field.bits) - 1);
}

uint16_t read_sample(Scheme scheme, const uint8_t* texel, Field field, uint32_t top) {
  const uint32_t value = read_field(texel, field);
  const uint64_t largest = (uint64_t{1} << field.bits) - 1;
  if (scheme == Scheme::kUnorm) {
    return largest == top ? value : (uint64_t{value} * top + largest / 2) / largest;
  }
  if (scheme == Scheme::kSnorm) {
    const auto one = static_cast<int64_t>(std::max<uint64_t>(largest / 2, 1));
    const int64_t number = value > largest / 2 ? value - static_cast<int64_t>(largest) - 1 : value;
    return signed_to_unorm(std::max(number, -one), one, top);
  }
  if (scheme == Scheme::kSharedExponent) {
    return float_to_half(std::ldexp(static_cast<float>(value), (texel[3] >> 3) - 24));
  }
  if (field.bits == 32) return float_to_half(std::bit_cast<float>(value));
  return field.bits == 16 ? value : value << (15 - field.bits);
}

template <typename Sample>
void unpack_fields(const TexelEncoding& encoding, const uint8_t* from, size_t width, uint8_t* to) {
  constexpr Sample kTop = std::numeric_limits<Sample>::max();
  const auto opaque =
      static_cast<Sample>(encoding.decoded_format() == Format::kRgba16f ? kHalfOne : kTop);
  const bool gray =
      encoding.channels == Channels::kGray || encoding.channels == Channels::kGrayAlpha;
  const size_t step = encoding.block_bytes;
  for (size_t c = 0; c < 4; ++c) {
    const Field field = encoding.fields[gray && c < 3 ? 0 : c];
    const auto fill = [=](const auto& sample) {
      for (size_t x = 0; x < width; ++x) {
        store_le<Sample>(to + (4 * x + c) * sizeof(Sample), sample(from + x * step));
      }
    };
    const bool verbatim = field.shift % 8 == 0 && field.bits == 8 * sizeof(Sample) &&
                          (encoding.scheme == Scheme::kUnorm || encoding.scheme == Scheme::kFloat);
    if (field.bits == 0) {
      fill([=](const uint8_t*) { return c == 3 ? opaque : 0; });
    } else if (verbatim) {
      fill([=](const uint8_t* texel) { return load_le<Sample>(texel + field.shift / 8); });
    } else {
      fill([&](const uint8_t* texel) { return read_sample(encoding.scheme, texel, field, kTop); });
    }
  }
}

}  // namespace

Format TexelEncoding::decoded_format() const {
  if (has_blocks()) return block_scheme(scheme).decoded;
  if (scheme == Scheme::kFloat || scheme == Scheme::kSharedExponent) return Format::kRgba16f;
  const bool deep =
      std::any_of(fields.begin(), fields.end(), [](Field one) { return one.bits > 8; });
  return deep ? Format::kRgba16 : Format::kRgba8;
}

TexelEncoding make_encoding(Scheme scheme, std::string_view layout) {
  TexelEncoding encoding{scheme};
  if (encoding.has_blocks()) {
    encoding = {scheme, block_scheme(scheme).channels, 4, 4, block_scheme(scheme).bytes};
    if (layout.empty()) return encoding;
    encoding.block_width = take_number(layout);
    layout.remove_prefix(1);
    encoding.block_height = take_number(layout);
    return encoding;
  }
  uint8_t shift = 0;
  while (!layout.empty()) {
    const size_t channel = std::string_view("rgba").find(layout[0]);
    layout.remove_prefix(1);
    const auto bits = static_cast<uint8_t>(take_number(layout));
    if (channel < 4) encoding.fields[channel] = {shift, bits};
    shift += bits;
  }
  encoding.block_bytes = shift / 8;
  encoding.channels = channels_of(encoding.fields);
  return encoding;
}

std::optional<TexelEncoding> masked_encoding(Scheme scheme, uint32_t texel_bits,
                                             const std::array<uint32_t, 4>& masks) {
  if (texel_bits % 8 != 0 || texel_bits > 32 || masks == std::array<uint32_t, 4>{}) return {};
  TexelEncoding encoding{.scheme = scheme, .block_bytes = texel_bits / 8};
  for (size_t c = 0; c < 4; ++c) {
    if (masks[c] == 0) continue;
    const auto shift = static_cast<uint8_t>(std::countr_zero(masks[c]));
    const auto bits = static_cast<uint8_t>(std::countr_one(masks[c] >> shift));
    if (bits != std::popcount(masks[c]) || shift + bits > static_cast<int>(texel_bits)) return {};
    encoding.fields[c] = {shift, bits};
  }
  encoding.channels = channels_of(encoding.fields);
  return encoding;
}

TexelEncoding indexed_encoding(uint32_t bits, Channels channels) {
  return {Scheme::kIndexed, channels, 8 / bits, 1, 1};
}

void unpack_row(const TexelEncoding& encoding, std::span<const uint32_t> palette,
                const uint8_t* from, size_t width, uint8_t* to) {
  if (encoding.scheme == Scheme::kIndexed) {
    const uint32_t bits = 8 / encoding.block_width;
    for (size_t x = 0; x < width; ++x) {
      const uint32_t index = from[x * bits / 8] >> (8 - bits - x * bits % 8) & ((1U << bits) - 1);
      store_le(to + 4 * x, palette[index]);
    }
  } else if (encoding.decoded_format() == Format::kRgba8) {
    unpack_fields<uint8_t>(encoding, from, width, to);
  } else {
    unpack_fields<uint16_t>(encoding, from, width, to);
  }
}

}  // namespace mipstream

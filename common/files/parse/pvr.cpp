// Version 3 of the PowerVR container.
#include <algorithm>

#include "common/files/parse/parser.h"

namespace mipstream {
namespace {

using enum Scheme;

struct Header {
  uint32_t version;
  uint32_t flags;
  uint32_t format;  // a number, or with channel_bits four letters
  std::array<uint8_t, 4> channel_bits;
  uint32_t color_space;
  uint32_t channel_type;
  uint32_t height;
  uint32_t width;
  uint32_t depth;
  uint32_t layers;
  uint32_t faces;
  uint32_t levels;
  uint32_t metadata_bytes;
};

constexpr uint32_t kPremultipliedFlag = 2;
constexpr uint32_t kOrientationKey = 3;
// The types below these go in fours: unorm, snorm, unsigned and signed integer.
constexpr uint32_t kSignedFloat = 12;
constexpr uint32_t kUnsignedFloat = 13;
constexpr uint32_t kDxt2 = 8;
constexpr uint32_t kDxt4 = 10;
constexpr uint32_t kFirstAstc = 27;
constexpr uint32_t kFirstVolumeAstc = 41;
constexpr uint32_t kFirstBasis = 51;

constexpr auto kEncodings = std::to_array<NumberedEncoding>({
    {0, kPvrtc, "8x4"}, {1, kPvrtc, "8x4"}, {2, kPvrtc, "4x4"},
    {3, kPvrtc, "4x4"}, {6, kEtc1},         {7, kBc1},
    {kDxt2, kBc2},      {9, kBc2},          {kDxt4, kBc3},
    {11, kBc3},         {12, kBc4},         {13, kBc5},
    {14, kBc6h},        {15, kBc7},         {19, kSharedExponent, "r9g9b9x5"},
    {22, kEtc2},        {23, kEtc2Rgba},    {24, kEtc2PunchThrough},
    {25, kEacR11},      {26, kEacRg11},
});

bool is_signed(const Header& header) {
  return header.channel_type == kSignedFloat ||
         (header.channel_type < kSignedFloat && header.channel_type % 2 == 1);
}

Status read_numbered_format(const Parser& parser, const Header& header, StoredTexture& texture) {
  const uint32_t number = header.format;
  if (number - kFirstAstc < kAstcFootprints.size()) {
    texture.encoding = make_encoding(header.channel_type >= kSignedFloat ? kHdrAstc : kAstc,
                                     kAstcFootprints[number - kFirstAstc]);
    return {};
  }
  if (number >= kFirstVolumeAstc && number < kFirstBasis) return parser.refuse_volume();
  if (number - kFirstBasis < 2) return parser.refuse_basis();
  if (!look_up_encoding(kEncodings, number, texture)) {
    return parser.refuse(number == 4 || number == 5 ? "PVRTC 2 (PVRTC-II) blocks"
                                                    : "pixel format " + std::to_string(number));
  }
  TexelEncoding& encoding = texture.encoding;
  if (encoding.scheme == kPvrtc && number % 2 == 0) encoding.channels = Channels::kRgb;
  if (number == kDxt2 || number == kDxt4) texture.alpha = AlphaKind::kPremultiplied;
  for (const auto& [plain, with_sign] :
       {std::pair(kBc4, kSignedBc4), std::pair(kBc5, kSignedBc5), std::pair(kBc6h, kSignedBc6h),
        std::pair(kEacR11, kSignedEacR11), std::pair(kEacRg11, kSignedEacRg11)}) {
    if (encoding.scheme == plain && is_signed(header)) encoding.scheme = with_sign;
  }
  return {};
}

Status read_named_channels(const Parser& parser, const Header& header, StoredTexture& texture) {
  const bool floats = header.channel_type == kSignedFloat || header.channel_type == kUnsignedFloat;
  const auto& widths = header.channel_bits;
  // Fields that share bytes are named from the highest bit, and whole bytes from the first.
  const bool packed = std::any_of(widths.begin(), widths.end(), [](int bits) { return bits % 8; });
  std::string layout;
  uint32_t total = 0;
  for (size_t c = 0; c < 4 && widths[c] != 0; ++c) {
    const int bits = widths[c];
    auto letter = static_cast<char>(header.format >> 8 * c);
    if (letter == 'l' || letter == 'i') letter = 'r';
    const bool known_size =
        floats ? bits == 10 || bits == 11 || bits == 16 || bits == 32 : bits <= 32;
    if (!known_size || std::string_view("rgbax").find(letter) == std::string_view::npos) {
      return parser.refuse("channels other than R, G, B, A and luminance of the usual sizes");
    }
    layout.insert(packed ? 0 : layout.size(), letter + std::to_string(bits));
    total += bits;
  }
  if (total == 0 || total % 8 != 0) return parser.damaged("its texels are not whole bytes");
  if (!floats && (header.channel_type > kUnsignedFloat || header.channel_type % 4 > 1)) {
    return parser.refuse("integer texels");
  }
  texture.encoding = make_encoding(floats ? kFloat : is_signed(header) ? kSnorm : kUnorm, layout);
  return {};
}

Status read_metadata(const Parser& parser, const Header& header, StoredTexture& texture) {
  MIPSTREAM_ASSIGN(const Bytes metadata, parser.bytes(sizeof header, header.metadata_bytes));
  for (ByteReader reader(metadata); reader.rest().size() >= 12;) {
    const auto creator = reader.read<uint32_t>();
    const auto key = reader.read<uint32_t>();
    const ByteSpan value = reader.take(reader.read<uint32_t>());
    if (reader.failed()) return parser.damaged("an entry overruns its metadata");
    if (creator == header.version && key == kOrientationKey && value.size() >= 2) {
      texture.right_to_left = value[0] != 0;
      texture.bottom_up = value[1] != 0;
    }
  }
  return {};
}

}  // namespace

Result<StoredTexture> parse_pvr(const ParserInput& input) {
  const Parser parser(input, "PVR");
  MIPSTREAM_ASSIGN(const auto header, parser.read<Header>(0));
  if (header.depth > 1) return parser.refuse_volume();
  StoredTexture texture;
  texture.extent = {header.width, header.height};
  texture.layers = header.layers;
  texture.faces = header.faces;
  if ((header.flags & kPremultipliedFlag) != 0) texture.alpha = AlphaKind::kPremultiplied;
  MIPSTREAM_TRY(header.channel_bits == (std::array<uint8_t, 4>{})
                    ? read_numbered_format(parser, header, texture)
                    : read_named_channels(parser, header, texture));
  const bool srgb =
      header.color_space == 1 && texture.encoding.decoded_format() != Format::kRgba16f;
  texture.color_space = srgb ? ColorSpace::kSrgb : ColorSpace::kLinear;
  MIPSTREAM_TRY(parser.make_levels(texture, header.levels));
  MIPSTREAM_TRY(read_metadata(parser, header, texture));
  MIPSTREAM_TRY(parser.place_levels(texture, sizeof header + header.metadata_bytes));
  return texture;
}

}  // namespace mipstream

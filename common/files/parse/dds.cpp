#include <algorithm>

#include "common/files/dds_header.h"
#include "common/files/parse/parser.h"

namespace mipstream {
namespace {

using dds::four_cc;
using enum Scheme;

constexpr uint32_t kHasAlpha = 0x1 | 0x2;  // in pixel_flags, as are the next four
constexpr uint32_t kOnlyAlpha = 0x2;
constexpr uint32_t kRgb = 0x40;
constexpr uint32_t kLuminance = 0x20000;
constexpr uint32_t kSigned = 0x80000;
constexpr uint32_t kCube = 0x200;  // in caps2, as are the next two
constexpr uint32_t kSixFaces = 0xFC00;
constexpr uint32_t kVolume = 0x200000;
constexpr uint32_t kCubeExtension = 0x4;
constexpr uint32_t kTexture3d = 4;
constexpr uint32_t kPremultipliedMode = 2;

constexpr auto kDxgiEncodings = std::to_array<NumberedEncoding>({
    {2, kFloat, "r32g32b32a32"},
    {6, kFloat, "r32g32b32"},
    {10, kFloat, "r16g16b16a16"},
    {11, kUnorm, "r16g16b16a16"},
    {13, kSnorm, "r16g16b16a16"},
    {16, kFloat, "r32g32"},
    {24, kUnorm, "r10g10b10a2"},
    {26, kFloat, "r11g11b10"},
    {28, kUnorm, "r8g8b8a8", 29},
    {31, kSnorm, "r8g8b8a8"},
    {34, kFloat, "r16g16"},
    {35, kUnorm, "r16g16"},
    {37, kSnorm, "r16g16"},
    {41, kFloat, "r32"},
    {49, kUnorm, "r8g8"},
    {51, kSnorm, "r8g8"},
    {54, kFloat, "r16"},
    {56, kUnorm, "r16"},
    {58, kSnorm, "r16"},
    {61, kUnorm, "r8"},
    {63, kSnorm, "r8"},
    {65, kUnorm, "a8"},
    {67, kSharedExponent, "r9g9b9x5"},
    {71, kBc1, "", 72},
    {74, kBc2, "", 75},
    {77, kBc3, "", 78},
    {80, kBc4},
    {81, kSignedBc4},
    {83, kBc5},
    {84, kSignedBc5},
    {85, kUnorm, "b5g6r5"},
    {86, kUnorm, "b5g5r5a1"},
    {87, kUnorm, "b8g8r8a8", 91},
    {88, kUnorm, "b8g8r8x8", 93},
    {95, kBc6h},
    {96, kSignedBc6h},
    {98, kBc7, "", 99},
    {115, kUnorm, "b4g4r4a4"},
});
// Each is one below the format that it is taken for.
constexpr auto kTypeless =
    std::to_array<uint32_t>({27, 48, 60, 70, 73, 76, 79, 82, 90, 92, 94, 97});
// ASTC has the numbers that Direct3D once reserved for it: typeless, linear, sRGB and a gap.
constexpr uint32_t kFirstAstc = 133;

constexpr auto kOldEncodings = std::to_array<NumberedEncoding>({
    {four_cc("DXT1"), kBc1},      {four_cc("DXT2"), kBc2},      {four_cc("DXT3"), kBc2},
    {four_cc("DXT4"), kBc3},      {four_cc("DXT5"), kBc3},      {four_cc("RXGB"), kBc3},
    {four_cc("ATI1"), kBc4},      {four_cc("BC4U"), kBc4},      {four_cc("BC4S"), kSignedBc4},
    {four_cc("ATI2"), kBc5},      {four_cc("BC5U"), kBc5},      {four_cc("BC5S"), kSignedBc5},
    {four_cc("ETC1"), kEtc1},     {four_cc("ETC "), kEtc1},     {four_cc("ETC2"), kEtc2},
    {four_cc("ETCA"), kEtc2Rgba}, {36, kUnorm, "r16g16b16a16"}, {110, kSnorm, "r16g16b16a16"},
    {111, kFloat, "r16"},         {112, kFloat, "r16g16"},      {113, kFloat, "r16g16b16a16"},
    {114, kFloat, "r32"},         {115, kFloat, "r32g32"},      {116, kFloat, "r32g32b32a32"},
});

std::string describe_code(uint32_t code) {
  std::string letters(4, ' ');
  store_le(letters.data(), code);
  const bool printable = std::all_of(letters.begin(), letters.end(),
                                     [](char letter) { return letter >= ' ' && letter <= '~'; });
  return printable ? "the format " + letters : "Direct3D format " + std::to_string(code);
}

Status read_masks(const Parser& parser, const dds::Header& header, StoredTexture& texture) {
  const uint32_t flags = header.pixel_flags;
  if ((flags & (kOnlyAlpha | kRgb | kLuminance | kSigned)) == 0) {
    return parser.refuse("palette or YUV texels");
  }
  std::array<uint32_t, 4> masks = header.masks;
  if ((flags & (kHasAlpha | kSigned)) == 0) masks[3] = 0;
  if ((flags & (kRgb | kSigned)) == 0)
    masks = {(flags & kLuminance) != 0 ? masks[0] : 0, 0, 0, masks[3]};
  // Some writers give grey the masks of a 32-bit texel.
  if ((flags & kLuminance) != 0 && header.bits_per_texel <= 16 && (masks[0] | masks[3]) > 0xFFFF) {
    masks = {0xFF, 0, 0, header.bits_per_texel == 16 ? 0xFF00U : 0};
  }
  const auto encoding =
      masked_encoding((flags & kSigned) != 0 ? kSnorm : kUnorm, header.bits_per_texel, masks);
  if (!encoding) return parser.damaged("its channel masks do not fit its texels");
  texture.encoding = *encoding;
  return {};
}

Status read_old_format(const Parser& parser, const dds::Header& header, StoredTexture& texture) {
  if ((header.caps2 & kCube) != 0) {
    if ((header.caps2 & kSixFaces) != kSixFaces) {
      return parser.refuse("part of a cube map", "export all six faces");
    }
    texture.faces = 6;
  }
  if ((header.pixel_flags & dds::kHasFourCc) == 0) return read_masks(parser, header, texture);
  if (!look_up_encoding(kOldEncodings, header.code, texture)) {
    return parser.refuse(describe_code(header.code));
  }
  if (header.code == four_cc("DXT2") || header.code == four_cc("DXT4")) {
    texture.alpha = AlphaKind::kPremultiplied;
  }
  if (header.code == four_cc("RXGB")) texture.swizzle = "agb1";
  // The old header cannot say sRGB, so it says nothing of a format that might be.
  const Channels channels = texture.encoding.channels;
  if (texture.encoding.scheme != kFloat &&
      (channels == Channels::kRgb || channels == Channels::kRgba)) {
    texture.color_space = ColorSpace::kUnstated;
  }
  return {};
}

Status read_extension(const Parser& parser, const dds::Extension& extension,
                      StoredTexture& texture) {
  texture.layers = std::max(extension.array_size, 1U);
  texture.faces = (extension.flags & kCubeExtension) != 0 ? 6 : 1;
  if ((extension.alpha_mode & 7) == kPremultipliedMode) texture.alpha = AlphaKind::kPremultiplied;
  const uint32_t number = extension.dxgi_format;
  if (const uint32_t astc = number - kFirstAstc; astc / 4 < kAstcFootprints.size()) {
    texture.encoding = make_encoding(kAstc, kAstcFootprints[astc / 4]);
    texture.color_space = astc % 4 == 2 ? ColorSpace::kSrgb : ColorSpace::kLinear;
    return {};
  }
  const bool typeless = std::count(kTypeless.begin(), kTypeless.end(), number) != 0;
  if (!look_up_encoding(kDxgiEncodings, typeless ? number + 1 : number, texture)) {
    return parser.refuse("DXGI format " + std::to_string(number) +
                         " (integer, depth or video texels)");
  }
  if (typeless && texture.encoding.scheme != kBc6h) texture.color_space = ColorSpace::kUnstated;
  return {};
}

}  // namespace

Result<StoredTexture> parse_dds(const ParserInput& input) {
  const Parser parser(input, "DDS");
  uint64_t offset = sizeof dds::kMagic;
  MIPSTREAM_ASSIGN(const auto header, parser.read<dds::Header>(offset));
  offset += sizeof header;
  if (header.size != sizeof header) return parser.damaged("its header has the wrong size");
  if ((header.caps2 & kVolume) != 0 && header.depth > 1) return parser.refuse_volume();

  StoredTexture texture;
  texture.extent = {header.width, header.height};
  if ((header.pixel_flags & dds::kHasFourCc) != 0 && header.code == four_cc("DX10")) {
    MIPSTREAM_ASSIGN(const auto extension, parser.read<dds::Extension>(offset));
    offset += sizeof extension;
    if (extension.dimension == kTexture3d && header.depth > 1) return parser.refuse_volume();
    MIPSTREAM_TRY(read_extension(parser, extension, texture));
  } else {
    MIPSTREAM_TRY(read_old_format(parser, header, texture));
  }
  // Writers often leave out the flag that vouches for the count, so it is not asked for.
  MIPSTREAM_TRY(parser.make_levels(texture, header.levels));

  // Each face has its whole chain before the next begins.
  uint64_t chain_bytes = 0;
  for (uint32_t level = 0; level < texture.levels.size(); ++level) {
    texture.levels[level].offset = offset + chain_bytes;
    chain_bytes += texture.surface_bytes(level);
  }
  for (StoredTexture::Level& level : texture.levels) level.surface_stride = chain_bytes;
  MIPSTREAM_TRY(parser.check_inside(offset, chain_bytes * texture.layers * texture.faces));
  return texture;
}

}  // namespace mipstream

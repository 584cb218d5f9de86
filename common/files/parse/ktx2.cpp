#include <algorithm>

#include "common/files/parse/parser.h"

namespace mipstream {
namespace {

using enum Scheme;

constexpr uint64_t kIdentifierBytes = 12;
constexpr uint64_t kLevelIndexOffset = 80;

struct Header {
  uint32_t vulkan_format;
  uint32_t type_size;
  uint32_t width;
  uint32_t height;  // 0 in a 1D texture
  uint32_t depth;
  uint32_t layers;
  uint32_t faces;
  uint32_t levels;
  uint32_t supercompression;
  uint32_t descriptor_offset;
  uint32_t descriptor_bytes;
  uint32_t metadata_offset;
  uint32_t metadata_bytes;
};

struct LevelEntry {
  uint64_t offset;
  uint64_t bytes;
  uint64_t uncompressed_bytes;
};

// Twelve bytes into the data format descriptor.
struct ColorDescription {
  uint8_t model;
  uint8_t primaries;
  uint8_t transfer;
  uint8_t flags;
};

constexpr uint8_t kEtc1sModel = 163;
constexpr uint8_t kUastcModel = 166;
constexpr uint8_t kLastBasisModel = 168;
constexpr uint8_t kSrgbTransfer = 2;
constexpr uint8_t kPremultipliedFlag = 1;
constexpr uint32_t kBasisLz = 1;
constexpr uint32_t kZstandard = 2;
constexpr uint32_t kDeflate = 3;

constexpr uint32_t kOpaqueBc1 = 131;  // the sRGB variant follows
constexpr uint32_t kFirstAstc = 157;  // each is followed by its sRGB variant
constexpr uint32_t kFirstHdrAstc = 1000066000;
constexpr auto kVulkanEncodings = std::to_array<NumberedEncoding>({
    {2, kUnorm, "a4b4g4r4"},
    {3, kUnorm, "a4r4g4b4"},
    {4, kUnorm, "b5g6r5"},
    {5, kUnorm, "r5g6b5"},
    {6, kUnorm, "a1b5g5r5"},
    {7, kUnorm, "a1r5g5b5"},
    {8, kUnorm, "b5g5r5a1"},
    {9, kUnorm, "r8", 15},
    {10, kSnorm, "r8"},
    {16, kUnorm, "r8g8", 22},
    {17, kSnorm, "r8g8"},
    {23, kUnorm, "r8g8b8", 29},
    {24, kSnorm, "r8g8b8"},
    {30, kUnorm, "b8g8r8", 36},
    {37, kUnorm, "r8g8b8a8", 43},
    {38, kSnorm, "r8g8b8a8"},
    {44, kUnorm, "b8g8r8a8", 50},
    {51, kUnorm, "r8g8b8a8", 57},
    {58, kUnorm, "b10g10r10a2"},
    {64, kUnorm, "r10g10b10a2"},
    {70, kUnorm, "r16"},
    {71, kSnorm, "r16"},
    {76, kFloat, "r16"},
    {77, kUnorm, "r16g16"},
    {78, kSnorm, "r16g16"},
    {83, kFloat, "r16g16"},
    {84, kUnorm, "r16g16b16"},
    {85, kSnorm, "r16g16b16"},
    {90, kFloat, "r16g16b16"},
    {91, kUnorm, "r16g16b16a16"},
    {92, kSnorm, "r16g16b16a16"},
    {97, kFloat, "r16g16b16a16"},
    {100, kFloat, "r32"},
    {103, kFloat, "r32g32"},
    {106, kFloat, "r32g32b32"},
    {109, kFloat, "r32g32b32a32"},
    {122, kFloat, "r11g11b10"},
    {123, kSharedExponent, "r9g9b9x5"},
    {131, kBc1, "", 132},
    {133, kBc1, "", 134},
    {135, kBc2, "", 136},
    {137, kBc3, "", 138},
    {139, kBc4},
    {140, kSignedBc4},
    {141, kBc5},
    {142, kSignedBc5},
    {143, kBc6h},
    {144, kSignedBc6h},
    {145, kBc7, "", 146},
    {147, kEtc2, "", 148},
    {149, kEtc2PunchThrough, "", 150},
    {151, kEtc2Rgba, "", 152},
    {153, kEacR11},
    {154, kSignedEacR11},
    {155, kEacRg11},
    {156, kSignedEacRg11},
    {1000054000, kPvrtc, "8x4", 1000054004},
    {1000054001, kPvrtc, "4x4", 1000054005},
});

Status read_format(const Parser& parser, uint32_t number, StoredTexture& texture) {
  if (const uint32_t astc = number - kFirstAstc; astc / 2 < kAstcFootprints.size()) {
    texture.encoding = make_encoding(kAstc, kAstcFootprints[astc / 2]);
    texture.color_space = astc % 2 == 1 ? ColorSpace::kSrgb : ColorSpace::kLinear;
  } else if (number - kFirstHdrAstc < kAstcFootprints.size()) {
    texture.encoding = make_encoding(kHdrAstc, kAstcFootprints[number - kFirstHdrAstc]);
    texture.color_space = ColorSpace::kLinear;
  } else if (!look_up_encoding(kVulkanEncodings, number, texture)) {
    return parser.refuse("Vulkan format " + std::to_string(number) +
                         " (integer, depth, video or PVRTC 2 texels)");
  }
  if (number - kOpaqueBc1 < 2) texture.encoding.channels = Channels::kRgb;
  return {};
}

Status read_metadata(const Parser& parser, ByteSpan metadata, StoredTexture& texture) {
  for (ByteReader reader(metadata); reader.rest().size() >= 4;) {
    const auto size = reader.read<uint32_t>();
    const ByteSpan bytes = reader.take(size);
    if (reader.failed()) return parser.damaged("an entry overruns its metadata");
    reader.take(std::min<size_t>(-size % 4, reader.rest().size()));
    // With a second NUL, so that the value exists and ends whatever the file holds.
    const std::string entry = std::string(bytes.begin(), bytes.end()) + '\0';
    const std::string_view key = entry.c_str();
    const std::string_view value = entry.c_str() + key.size() + 1;
    if (key == "KTXorientation") {
      texture.right_to_left = value.starts_with('l');
      texture.bottom_up = value.size() > 1 && value[1] == 'u';
    } else if (key == "KTXswizzle") {
      if (value.size() != 4 || value.find_first_not_of("rgba01") != std::string_view::npos) {
        return parser.damaged("its swizzle is not four of r, g, b, a, 0 and 1");
      }
      texture.swizzle = value;
    }
  }
  return {};
}

Status read_level_index(const Parser& parser, StoredTexture& texture) {
  for (uint32_t level = 0; level < texture.levels.size(); ++level) {
    MIPSTREAM_ASSIGN(const auto entry,
                     parser.read<LevelEntry>(kLevelIndexOffset + level * sizeof(LevelEntry)));
    const uint64_t expected = texture.surface_bytes(level) * texture.layers * texture.faces;
    const bool plain = texture.compression == Compression::kNone;
    const uint64_t stated = plain ? entry.bytes : entry.uncompressed_bytes;
    if (stated != expected) {
      return parser.damaged("level " + std::to_string(level) + " has " + std::to_string(stated) +
                            " bytes, not " + std::to_string(expected));
    }
    MIPSTREAM_TRY(parser.check_inside(entry.offset, entry.bytes));
    texture.levels[level] = {entry.offset, entry.bytes, texture.surface_bytes(level)};
  }
  return {};
}

}  // namespace

Result<StoredTexture> parse_ktx2(const ParserInput& input) {
  const Parser parser(input, "KTX2");
  MIPSTREAM_ASSIGN(const auto header, parser.read<Header>(kIdentifierBytes));
  if (header.supercompression == kBasisLz) return parser.refuse_basis();
  if (header.depth > 1) return parser.refuse_volume();
  ColorDescription color = {};
  if (header.descriptor_bytes >= 12 + sizeof color) {
    MIPSTREAM_ASSIGN(color, parser.read<ColorDescription>(uint64_t{header.descriptor_offset} + 12));
  }
  if (header.vulkan_format == 0 &&
      (color.model == kEtc1sModel ||
       (color.model >= kUastcModel && color.model <= kLastBasisModel))) {
    return parser.refuse_basis();
  }
  if (header.supercompression > kDeflate) {
    return parser.refuse("supercompression scheme " + std::to_string(header.supercompression),
                         "export it with Zstandard, zlib or none");
  }

  StoredTexture texture;
  texture.extent = {header.width, std::max(header.height, 1U)};
  texture.layers = std::max(header.layers, 1U);
  texture.faces = header.faces;
  if (header.supercompression == kZstandard) texture.compression = Compression::kZstd;
  if (header.supercompression == kDeflate) texture.compression = Compression::kZlib;
  MIPSTREAM_TRY(read_format(parser, header.vulkan_format, texture));
  // This is how a format with no sRGB variant, such as 16-bit RGBA, says it.
  if (color.transfer == kSrgbTransfer && texture.encoding.decoded_format() != Format::kRgba16f) {
    texture.color_space = ColorSpace::kSrgb;
  }
  if ((color.flags & kPremultipliedFlag) != 0) texture.alpha = AlphaKind::kPremultiplied;
  MIPSTREAM_TRY(parser.make_levels(texture, header.levels));
  MIPSTREAM_TRY(read_level_index(parser, texture));
  MIPSTREAM_ASSIGN(const Bytes metadata,
                   parser.bytes(header.metadata_offset, header.metadata_bytes));
  MIPSTREAM_TRY(read_metadata(parser, metadata, texture));
  return texture;
}

}  // namespace mipstream

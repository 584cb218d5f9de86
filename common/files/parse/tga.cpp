#include <algorithm>

#include "common/files/parse/parser.h"

namespace mipstream {
namespace {

constexpr size_t kHeaderBytes = 18;
constexpr std::string_view kFooterSignature{"TRUEVISION-XFILE.\0", 18};
constexpr uint64_t kFooterBytes = 26;
constexpr uint64_t kAlphaTypeOffset = 494;  // in the extension area

enum Kind : uint8_t { kPaletted = 1, kTrueColor = 2, kGrayscale = 3 };

struct Header {
  explicit Header(ByteSpan bytes)
      : id_bytes(bytes[0]),
        has_palette(bytes[1]),
        kind(bytes[2] & ~8),
        run_length_coded((bytes[2] & 8) != 0),
        first_color(load_le<uint16_t>(&bytes[3])),
        colors(load_le<uint16_t>(&bytes[5])),
        color_bits(bytes[7]),
        extent{load_le<uint16_t>(&bytes[12]), load_le<uint16_t>(&bytes[14])},
        texel_bits(bytes[16]),
        descriptor(bytes[17]) {}

  bool declares_alpha() const { return (descriptor & 15) != 0; }

  uint32_t id_bytes;
  uint32_t has_palette;
  uint32_t kind;
  bool run_length_coded;
  uint32_t first_color;
  uint32_t colors;
  uint32_t color_bits;
  Extent extent;
  uint32_t texel_bits;
  uint32_t descriptor;
};

bool is_color_size(uint32_t bits) { return bits == 15 || bits == 16 || bits == 24 || bits == 32; }

TexelEncoding color_encoding(uint32_t bits, bool declares_alpha) {
  return make_encoding(Scheme::kUnorm, bits == 32                     ? "b8g8r8a8"
                                       : bits == 24                   ? "b8g8r8"
                                       : bits == 16 && declares_alpha ? "b5g5r5a1"
                                                                      : "b5g5r5x1");
}

// Version 2 may say more of alpha, in an area that the footer points to.
Result<AlphaKind> alpha_kind(const Parser& parser, const Header& header, uint64_t file_bytes) {
  const AlphaKind stated = header.declares_alpha() ? AlphaKind::kStraight : AlphaKind::kUndeclared;
  if (file_bytes < kHeaderBytes + kFooterBytes) return stated;
  MIPSTREAM_ASSIGN(const Bytes footer, parser.bytes(file_bytes - kFooterBytes, kFooterBytes));
  const uint64_t area = load_le<uint32_t>(footer.data());
  if (!std::equal(footer.begin() + 8, footer.end(), kFooterSignature.begin()) || area == 0 ||
      area + kAlphaTypeOffset >= file_bytes) {
    return stated;
  }
  MIPSTREAM_ASSIGN(const auto type, parser.read<uint8_t>(area + kAlphaTypeOffset));
  return type == 4   ? AlphaKind::kPremultiplied
         : type == 3 ? AlphaKind::kStraight
                     : AlphaKind::kUndeclared;
}

}  // namespace

bool looks_like_tga(ByteSpan start) {
  if (start.size() < kHeaderBytes) return false;
  const Header header(start);
  if (header.extent.area() == 0 || header.descriptor >= 0x40 || header.has_palette > 1)
    return false;
  if (header.has_palette == 1 && !is_color_size(header.color_bits)) return false;
  if (header.kind == kTrueColor) return is_color_size(header.texel_bits);
  return (header.texel_bits == 8 || header.texel_bits == 16) &&
         (header.kind == kGrayscale || (header.kind == kPaletted && header.has_palette == 1));
}

Result<StoredTexture> parse_tga(const ParserInput& input) {
  const Parser parser(input, "TGA");
  MIPSTREAM_ASSIGN(const Bytes start, parser.bytes(0, kHeaderBytes));
  if (!looks_like_tga(start)) return parser.damaged("its header makes no sense");
  const Header header(start);
  const TexelEncoding colors = color_encoding(header.color_bits, header.declares_alpha());
  const uint64_t palette_offset = kHeaderBytes + header.id_bytes;
  const uint64_t palette_bytes = header.has_palette * colors.row_bytes(header.colors);

  StoredTexture texture;
  texture.extent = header.extent;
  texture.right_to_left = (header.descriptor & 0x10) != 0;
  texture.bottom_up = (header.descriptor & 0x20) == 0;
  MIPSTREAM_ASSIGN(texture.alpha, alpha_kind(parser, header, input.size));
  if (header.kind == kPaletted) {
    if (header.texel_bits != 8) return parser.refuse("16-bit palette indices", "export it as RGB");
    MIPSTREAM_ASSIGN(const Bytes palette, parser.bytes(palette_offset, palette_bytes));
    texture.encoding = indexed_encoding(8, colors.channels);
    texture.palette.assign(std::max(256U, header.first_color + header.colors), 0xFF000000);
    unpack_row(colors, {}, palette.data(), header.colors,
               reinterpret_cast<uint8_t*>(texture.palette.data() + header.first_color));
  } else if (header.kind == kGrayscale) {
    texture.encoding = make_encoding(Scheme::kUnorm, header.texel_bits == 8 ? "r8" : "r8a8");
  } else {
    texture.encoding = color_encoding(header.texel_bits, header.declares_alpha());
  }
  MIPSTREAM_TRY(parser.make_levels(texture, 1));

  const uint64_t offset = palette_offset + palette_bytes;
  if (!header.run_length_coded) {
    MIPSTREAM_TRY(parser.place_levels(texture, offset));
    return texture;
  }
  // A packet has at most 128 texels.
  MIPSTREAM_TRY(parser.check_inside(offset, header.extent.area() / 128 * 2));
  texture.compression = Compression::kTgaRuns;
  texture.levels[0] = {offset, input.size - offset};
  return texture;
}

}  // namespace mipstream

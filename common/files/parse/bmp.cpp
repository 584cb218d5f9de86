#include <algorithm>
#include <cstdlib>

#include "common/files/parse/parser.h"

namespace mipstream {
namespace {

constexpr uint64_t kFileHeaderBytes = 14;
constexpr uint32_t kCoreHeaderBytes = 12;  // OS/2's
constexpr uint32_t kHeaderWithAlphaBytes = 56;

enum Method : uint32_t { kPlain = 0, kRuns8 = 1, kRuns4 = 2, kMasks = 3, kMasksWithAlpha = 6 };

struct Header {
  uint32_t size;
  int32_t width;
  int32_t height;  // negative if the rows run from the top
  uint16_t planes;
  uint16_t texel_bits;
  uint32_t method;
  std::array<uint32_t, 3> unused;
  uint32_t colors;
  uint32_t important_colors;
};

Result<Header> read_header(const Parser& parser) {
  MIPSTREAM_ASSIGN(const auto size, parser.read<uint32_t>(kFileHeaderBytes));
  if (size != kCoreHeaderBytes) return parser.read<Header>(kFileHeaderBytes);
  using Fields = std::array<uint16_t, 4>;
  MIPSTREAM_ASSIGN(const auto fields, parser.read<Fields>(kFileHeaderBytes + 4));
  return Header{size, fields[0], fields[1], fields[2], fields[3], kPlain};
}

Status read_palette(const Parser& parser, const Header& header, uint64_t texels_offset,
                    StoredTexture& texture) {
  const TexelEncoding entry =
      make_encoding(Scheme::kUnorm, header.size == kCoreHeaderBytes ? "b8g8r8" : "b8g8r8x8");
  const uint64_t offset = kFileHeaderBytes + header.size;
  const uint64_t most =
      std::min<uint64_t>(1U << header.texel_bits, (texels_offset - offset) / entry.block_bytes);
  const uint64_t count = header.colors == 0 ? most : std::min<uint64_t>(most, header.colors);
  if (count == 0) return parser.damaged("it has no palette");
  MIPSTREAM_ASSIGN(const Bytes colors, parser.bytes(offset, entry.row_bytes(count)));
  texture.palette.assign(256, 0xFF000000);
  unpack_row(entry, {}, colors.data(), count, reinterpret_cast<uint8_t*>(texture.palette.data()));
  // This is how BMP stores grey.
  const bool gray = std::all_of(texture.palette.begin(), texture.palette.end(), [](uint32_t color) {
    return ((color ^ color >> 8) & 0xFFFF) == 0;
  });
  // Runs expand to a byte for each texel.
  texture.encoding = indexed_encoding(header.method == kPlain ? header.texel_bits : 8,
                                      gray ? Channels::kGray : Channels::kRgb);
  return {};
}

Status read_masks(const Parser& parser, const Header& header, StoredTexture& texture) {
  std::array<uint32_t, 4> masks = {0xFF0000, 0xFF00, 0xFF, 0};
  if (header.method != kPlain) {
    const bool alpha = header.method == kMasksWithAlpha || header.size >= kHeaderWithAlphaBytes;
    MIPSTREAM_ASSIGN(const Bytes stored,
                     parser.bytes(kFileHeaderBytes + sizeof header, alpha ? 16 : 12));
    std::memcpy(masks.data(), stored.data(), stored.size());
  } else if (header.texel_bits == 16) {
    masks = {0x7C00, 0x3E0, 0x1F, 0};
  } else if (header.texel_bits == 32) {
    // The format calls the fourth byte unused, and paint programs keep alpha there.
    masks[3] = 0xFF000000;
    texture.alpha = AlphaKind::kUndeclared;
  }
  const auto encoding = masked_encoding(Scheme::kUnorm, header.texel_bits, masks);
  if (!encoding) return parser.damaged("its channel masks do not fit its texels");
  texture.encoding = *encoding;
  return {};
}

bool is_readable(const Header& header) {
  const uint32_t bits = header.texel_bits;
  switch (header.method) {
    case kPlain:
      return bits == 24 || (std::has_single_bit(bits) && bits <= 32);
    case kRuns8:
      return bits == 8;
    case kRuns4:
      return bits == 4;
    case kMasks:
    case kMasksWithAlpha:
      return bits == 16 || bits == 24 || bits == 32;
    default:
      return false;
  }
}

}  // namespace

Result<StoredTexture> parse_bmp(const ParserInput& input) {
  const Parser parser(input, "BMP");
  MIPSTREAM_ASSIGN(const uint64_t offset, parser.read<uint32_t>(10));
  MIPSTREAM_ASSIGN(const Header header, read_header(parser));
  if (header.width < 0) return parser.damaged("its width is negative");
  if (offset < kFileHeaderBytes + header.size)
    return parser.damaged("its texels start in its header");
  if (!is_readable(header)) {
    return parser.refuse(std::to_string(header.texel_bits) + "-bit texels under compression " +
                             std::to_string(header.method),
                         "export it as PNG");
  }
  StoredTexture texture;
  texture.extent = {static_cast<uint64_t>(header.width),
                    static_cast<uint64_t>(std::abs(int64_t{header.height}))};
  texture.bottom_up = header.height > 0;
  MIPSTREAM_TRY(parser.make_levels(texture, 1));
  MIPSTREAM_TRY(header.texel_bits <= 8 ? read_palette(parser, header, offset, texture)
                                       : read_masks(parser, header, texture));
  if (header.method == kRuns4 || header.method == kRuns8) {
    MIPSTREAM_TRY(parser.check_inside(offset, 2));
    texture.compression = header.method == kRuns4 ? Compression::kBmpRuns4 : Compression::kBmpRuns8;
    texture.levels[0] = {offset, input.size - offset};
  } else {
    texture.row_alignment = 4;
    MIPSTREAM_TRY(parser.place_levels(texture, offset));
  }
  return texture;
}

}  // namespace mipstream

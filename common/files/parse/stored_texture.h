// Parsers for the files whose texels lie at offsets that a header gives. They read no texels and
// allocate nothing that grows with the size that a header claims.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "common/core/pyramid.h"
#include "common/core/result.h"
#include "common/files/parse/texel_encoding.h"

namespace mipstream {

// Of each level on its own.
enum class Compression : uint8_t { kNone, kZstd, kZlib, kTgaRuns, kBmpRuns4, kBmpRuns8 };

enum class AlphaKind : uint8_t {
  kStraight,
  kPremultiplied,
  kUndeclared,  // padding if it is zero throughout, and otherwise straight
};

struct StoredTexture {
  struct Level {
    uint64_t offset = 0;
    uint64_t compressed_bytes = 0;
    // From one surface to the next, before compression. A layer's faces are consecutive.
    uint64_t surface_stride = 0;
  };

  Extent extent;
  uint32_t layers = 1;
  uint32_t faces = 1;
  std::vector<Level> levels;
  TexelEncoding encoding;
  std::vector<uint32_t> palette;
  uint32_t row_alignment = 1;
  Compression compression = Compression::kNone;
  ColorSpace color_space = ColorSpace::kUnstated;
  AlphaKind alpha = AlphaKind::kStraight;
  bool right_to_left = false;
  bool bottom_up = false;
  std::string swizzle = "rgba";  // four of r, g, b, a, 0 and 1

  Extent level_extent(uint32_t level) const { return Pyramid(extent, level + 1).extent(level); }
  // Of one row of blocks, with its padding.
  uint64_t row_bytes(uint32_t level) const;
  uint64_t surface_bytes(uint32_t level) const;
};

struct ParserInput {
  uint64_t size = 0;
  // Gives fewer bytes at the end of the file.
  std::function<Result<Bytes>(uint64_t offset, uint64_t size)> read_up_to;
  // For level 0 of all layers and faces together.
  uint64_t max_texels = kMaxImageTexels;
};

// The caller has checked the file's signature. On success every level lies inside the file. What
// mipstream cannot read is kUnsupported, by name and with what to do instead.
Result<StoredTexture> parse_astc(const ParserInput& input);
Result<StoredTexture> parse_bmp(const ParserInput& input);
Result<StoredTexture> parse_dds(const ParserInput& input);
Result<StoredTexture> parse_ktx2(const ParserInput& input);
Result<StoredTexture> parse_pvr(const ParserInput& input);
Result<StoredTexture> parse_tga(const ParserInput& input);

// TGA has no signature, so this judges whether the first 18 bytes make sense.
bool looks_like_tga(ByteSpan start);

Status check_texel_limit(uint64_t width, uint64_t height, uint64_t max_texels,
                         uint64_t surfaces = 1);

}  // namespace mipstream

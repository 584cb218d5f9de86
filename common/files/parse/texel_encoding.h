// The ways that files lay texels out, which are many more than mipstream's own Formats.
#pragma once

#include <array>
#include <span>
#include <string_view>

#include "common/core/image.h"
#include "common/files/texel_meaning.h"

namespace mipstream {

enum class Scheme : uint8_t {
  // Bit fields
  kUnorm,
  kSnorm,
  kFloat,           // of 32 or 16 bits, or unsigned of 11 or 10
  kSharedExponent,  // RGB9E5
  kIndexed,         // into a palette, with the leftmost texel in a byte's highest bits
  // Blocks
  kBc1,
  kBc2,
  kBc3,
  kBc4,
  kSignedBc4,
  kBc5,
  kSignedBc5,
  kBc6h,
  kSignedBc6h,
  kBc7,
  kEtc1,
  kEtc2,
  kEtc2PunchThrough,
  kEtc2Rgba,
  kEacR11,
  kSignedEacR11,
  kEacRg11,
  kSignedEacRg11,
  kAstc,
  kHdrAstc,
  kPvrtc,
};

struct TexelEncoding {
  struct Field {
    uint8_t shift = 0;
    uint8_t bits = 0;  // 0 for a channel that is absent
  };

  Scheme scheme = Scheme::kUnorm;
  Channels channels = Channels::kRgba;
  uint32_t block_width = 1;
  uint32_t block_height = 1;
  uint32_t block_bytes = 0;
  std::array<Field, 4> fields = {};  // R or grey, G, B, A

  bool has_blocks() const { return scheme >= Scheme::kBc1; }
  uint64_t row_bytes(uint64_t width) const {
    return (width + block_width - 1) / block_width * block_bytes;
  }
  // The least of kRgba8, kRgba16 and kRgba16f that keeps the precision.
  Format decoded_format() const;
};

// `layout` names bit fields from the lowest bit, as in "b5g6r5", where x is padding. Blocks have
// none, except ASTC and PVRTC, which have their size, as in "8x4".
TexelEncoding make_encoding(Scheme scheme, std::string_view layout = {});
// From the masks of R, G, B and A in a texel of 1 to 4 bytes. Nothing if one is not a run of bits
// inside the texel, or all are empty.
std::optional<TexelEncoding> masked_encoding(Scheme scheme, uint32_t texel_bits,
                                             const std::array<uint32_t, 4>& masks);
// `bits` is 1, 2, 4 or 8.
TexelEncoding indexed_encoding(uint32_t bits, Channels channels);

// In the order that Vulkan and PVR number them.
inline constexpr auto kAstcFootprints =
    std::to_array<std::string_view>({"4x4", "5x4", "5x5", "6x5", "6x6", "8x5", "8x6", "8x8", "10x5",
                                     "10x6", "10x8", "10x10", "12x10", "12x12"});

// Unpacks one row of bit fields to decoded_format(). Signed values go from -1..1 to 0..1. An
// indexed row needs 256 RGBA8 colours in `palette`.
void unpack_row(const TexelEncoding& encoding, std::span<const uint32_t> palette,
                const uint8_t* from, size_t width, uint8_t* to);

}  // namespace mipstream

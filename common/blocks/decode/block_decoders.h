// Decoders for single 4×4 blocks. Any bytes are a valid block. Texels come in rows, from the top.
#pragma once

#include <array>
#include <cstdint>

namespace mipstream {

template <typename Texel>
using Block = std::array<Texel, 16>;

// These give RGBA8, with red in the low byte.
Block<uint32_t> decode_bc2_block(const uint8_t* block);
// ETC1 is a subset.
Block<uint32_t> decode_etc2_block(const uint8_t* block);
// With one bit of alpha. A clear texel is black.
Block<uint32_t> decode_etc2_punch_through_block(const uint8_t* block);
// 16 bytes: EAC alpha, then ETC2 colour.
Block<uint32_t> decode_etc2_rgba_block(const uint8_t* block);

// One channel from 8 bytes, as 16-bit unorm. The signed ones map -1 to 0 and +1 to 65535.
Block<uint16_t> decode_eac_block(const uint8_t* block);
Block<uint16_t> decode_signed_eac_block(const uint8_t* block);
Block<uint16_t> decode_signed_bc4_block(const uint8_t* block);

// RGBA16F, with alpha 1. A block of a reserved mode is black.
using HalfTexel = std::array<uint16_t, 4>;
Block<HalfTexel> decode_bc6h_block(const uint8_t* block);
Block<HalfTexel> decode_signed_bc6h_block(const uint8_t* block);

// The tables of the ETC2 specification.
inline constexpr std::array<int, 8> kEtc2Distances = {3, 6, 11, 16, 23, 32, 41, 64};
// The offsets of selectors 4 to 7. Selector i below those has -1 less that of i + 4.
inline constexpr std::array<std::array<int, 4>, 16> kEacOffsets = {{
    {2, 5, 8, 14},
    {2, 6, 9, 12},
    {1, 4, 7, 12},
    {1, 3, 5, 12},
    {2, 5, 7, 11},
    {2, 6, 8, 10},
    {3, 6, 7, 10},
    {2, 4, 7, 10},
    {1, 5, 7, 9},
    {1, 4, 7, 9},
    {1, 3, 7, 9},
    {1, 4, 6, 9},
    {2, 3, 6, 9},
    {0, 1, 2, 9},
    {3, 5, 7, 8},
    {2, 4, 6, 8},
}};

// `value` / `one`, of -1 to 1, as a fraction of `top`.
constexpr uint16_t signed_to_unorm(int64_t value, int64_t one, int64_t top = 65535) {
  return static_cast<uint16_t>(((value + one) * top + one) / (2 * one));
}

}  // namespace mipstream

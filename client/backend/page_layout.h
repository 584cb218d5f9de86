// What the engine writes and mipstream.glsl reads. Hosts compile that file into their shaders, so
// this layout is as fixed as the API.
//
// A pool is one 2D image of pages. A page is a tile inside a border of one block, which is copied
// from each neighbour on the same level once both are resident. A resident tile's ancestors are
// resident too, down to the tail, which is an image of its own.
//
// The page table is a hash table of uvec4, shared by all virtual textures:
//   [0]      (slot count - 1, 0, 0, 0), where the count is a power of two
//   [1 + s]  (page_key, tile x, tile y, page_value), or zeros for an empty slot
// A search starts at slot page_hash & (count - 1), and goes on through the next slots, wrapping,
// until it meets the tile or an empty slot. At most half of the slots are full.
#pragma once

#include <array>
#include <cstdint>

#include "common/core/texture_info.h"

namespace mipstream::client {

inline constexpr uint32_t kPageBorder = 4;
inline constexpr uint32_t kPageSize = kTileSize + 2 * kPageBorder;
inline constexpr uint32_t kMaxPages = 4096;
inline constexpr uint32_t kPageTableBytes = 16 + 16 * 2 * kMaxPages;

// Ids of textures are from 1 to this.
inline constexpr uint32_t kMaxShaderId = (1U << 26) - 1;

constexpr uint32_t page_key(uint32_t texture, uint32_t level) { return texture << 6 | level; }

constexpr uint32_t page_hash(uint32_t key, uint32_t x, uint32_t y) {
  const uint32_t mixed = key * 0x9E3779B1U ^ x * 0x85EBCA77U ^ y * 0xC2B2AE3DU;
  return (mixed ^ mixed >> 15) * 0x2C1B3C6DU >> 16;
}

// Set in `borders` if that side or corner holds the neighbour's texels. The rest of a border, and
// all beyond a level's edge, is stale: a shader clamps short of it. In reading order from the top
// left, with no bit for the tile itself.
constexpr uint32_t border_bit(int dx, int dy) {
  const int index = (dy + 1) * 3 + dx + 1;
  return 1U << (index > 4 ? index - 1 : index);
}

// `fade` is the tile's weight against its parent, from 0 to 255.
constexpr uint32_t page_value(uint32_t column, uint32_t row, uint32_t borders, uint32_t fade) {
  return column | row << 8 | borders << 16 | fade << 24;
}

// mipstream_texture_state::shader_params. The extent is of level 0, and `first_level` is the level
// at which the texture's own image starts: the tail's, for a virtual texture.
constexpr std::array<uint32_t, 4> shader_params(uint32_t texture, uint32_t width, uint32_t height,
                                                uint32_t levels, uint32_t first_level,
                                                bool is_virtual, Wrap wrap_x = Wrap::kClamp,
                                                Wrap wrap_y = Wrap::kClamp) {
  const uint32_t wraps = static_cast<uint32_t>(wrap_x) << 18 | static_cast<uint32_t>(wrap_y) << 20;
  return {texture, width, height, levels | first_level << 8 | (is_virtual ? 1U << 16 : 0) | wraps};
}

}  // namespace mipstream::client

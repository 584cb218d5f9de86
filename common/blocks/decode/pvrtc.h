// PVRTC 1, of 4 or 2 bits a texel. Its blocks blend with their neighbours, wrap at the edges and
// lie in Morton order, so it is decoded from a whole level.
#pragma once

#include <algorithm>

#include "common/core/image.h"

namespace mipstream {

struct PvrtcLevel {
  uint32_t width = 0;  // a power of two, as is the height
  uint32_t height = 0;
  uint32_t block_width = 4;  // 8 at two bits a texel

  // Even the smallest level has two blocks a side.
  uint32_t columns() const { return std::max(2U, width / block_width); }
  uint32_t rows() const { return std::max(2U, height / 4); }
  uint64_t bytes() const { return uint64_t{8} * columns() * rows(); }
};

// Fills RGBA8 `rows`, of the level's width, from row `top` on. `blocks` has level.bytes().
void decode_pvrtc(const PvrtcLevel& level, ByteSpan blocks, uint32_t top, MutableImageView rows);

}  // namespace mipstream

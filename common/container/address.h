// The order of tiles in a file, and the long form of a tile's address.
#pragma once

#include <optional>

#include "common/core/bytes.h"
#include "common/core/pyramid.h"

namespace mipstream::container {

// Coarse levels first; then by layer, face, row and column.
inline bool precedes(const TileId& a, const TileId& b) {
  return a.level != b.level ? a.level > b.level : a < b;
}

inline void append_address(Bytes& out, const TileId& tile) {
  for (const uint32_t part : {tile.level, tile.layer, tile.face, tile.y, tile.x}) {
    append_varint(out, part);
  }
}

// Empty if a part does not fit 32 bits.
inline std::optional<TileId> read_address(ByteReader& reader) {
  TileId tile;
  for (uint32_t* part : {&tile.level, &tile.layer, &tile.face, &tile.y, &tile.x}) {
    const uint64_t value = reader.read_varint();
    if (value > UINT32_MAX) return std::nullopt;
    *part = static_cast<uint32_t>(value);
  }
  return tile;
}

}  // namespace mipstream::container

// The envelope around a codec's payload, and the tail chunk. proto/container.md is the spec.
//
// A checksum is seeded with the revision and the tile's address, so a chunk of another revision or
// place never verifies.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "common/core/bytes.h"
#include "common/core/result.h"
#include "common/core/texture_info.h"

namespace mipstream::container {

// A verified chunk. The payload points into the bytes that were opened.
struct Chunk {
  uint32_t checksum = 0;
  // Set on a refine chunk: the checksum of the parent tile's chunk, or of the tail if the parent
  // is in it.
  std::optional<uint32_t> parent_checksum;
  ByteSpan payload;
};

// Such as "level 2 tile (3, 1)", for messages.
std::string describe(const TileId& tile);

size_t envelope_bytes(bool refines);
Bytes seal_chunk(uint64_t revision, const TileId& tile, std::optional<uint32_t> parent_checksum,
                 ByteSpan payload);
// Fails with kCorrupt, and names the tile.
Result<Chunk> open_chunk(uint64_t revision, const TileId& tile, ByteSpan bytes);
// Of a chunk or tail that was sealed or opened before.
inline uint32_t checksum_of(ByteSpan chunk) { return load_le<uint32_t>(chunk.data()); }

struct TailTile {
  TileId tile;
  ByteSpan payload;
};

struct Tail {
  uint32_t checksum = 0;
  // Coarse to fine, and empty if a short chain ends above the tail. refines_parent() says which
  // build on the level before.
  std::vector<TailTile> tiles;
};

// The tiles of a texture's tail, in the order in which it holds them.
std::vector<TileId> tail_tiles(const TextureInfo& texture);
// `payloads` go with tail_tiles().
Bytes seal_tail(uint64_t revision, const std::vector<Bytes>& payloads);
Result<Tail> open_tail(const TextureInfo& texture, ByteSpan bytes);

}  // namespace mipstream::container

// A texture's verified bytes, between the transport that fetched them and a decoder.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "common/container/chunk.h"
#include "common/container/index.h"

namespace mipstream::client {

// The spans in these two point into their own bytes, so they are shared and never copied.
struct TextureHead {
  Bytes bytes;
  TextureInfo info;
  container::Tail tail;
  std::optional<container::Index> index;  // the root, for a .mstx file

  // Of the file; for a server, the sum of its estimates.
  uint64_t total_bytes() const;
};

struct CodedChunk {
  Bytes bytes;
  container::Chunk opened;
};

using HeadPtr = std::shared_ptr<const TextureHead>;
using ChunkPtr = std::shared_ptr<const CodedChunk>;

// `prefix` may go on past the head.
Result<HeadPtr> verify_head(ByteSpan prefix);
Result<ChunkPtr> verify_chunk(const TextureInfo& texture, const TileId& tile, ByteSpan bytes);

// One tile's input to a decoder, from a chunk or from the tail.
struct CodedTile {
  ByteSpan payload;
  bool refines = false;
  uint32_t checksum = 0;
  std::optional<uint32_t> parent_checksum;  // unset within the tail
  std::shared_ptr<const void> owner;
};

// A head, and some of the chunks.
struct CodedTexture {
  HeadPtr head;
  std::map<TileId, ChunkPtr> chunks;

  const TextureInfo& info() const { return head->info; }
  std::optional<CodedTile> find(const TileId& tile) const;
  // Whether the tile's chunk was coded against another parent than the one in hand.
  bool mismatches_parent(const TileId& tile) const;
};

// A whole .mstx file in memory.
Result<CodedTexture> read_coded_texture(ByteSpan file);

// By rows.
std::vector<TileId> tiles_of_level(const Pyramid& pyramid, uint32_t level);
// The same places, on this face of this layer.
std::vector<TileId> in_image(std::vector<TileId> tiles, uint32_t layer, uint32_t face);
// Of `tile`, on the next finer level.
std::vector<TileId> children_of(const Pyramid& pyramid, const TileId& tile);
// The chunks that decoding the tiles takes, coarse to fine: none for what is in the tail.
std::vector<TileId> with_ancestors(const TextureInfo& texture, const std::vector<TileId>& tiles);

Error parent_mismatch(const TileId& tile);

}  // namespace mipstream::client

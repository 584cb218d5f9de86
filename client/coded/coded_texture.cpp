#include "client/coded/coded_texture.h"

#include <algorithm>
#include <numeric>
#include <set>

#include "common/codecs/codecs.h"
#include "common/container/address.h"
#include "proto/manifest.h"

namespace mipstream::client {

uint64_t TextureHead::total_bytes() const {
  if (index) return index->file_size();
  return std::accumulate(info.level_bytes.begin(),
                         info.level_bytes.begin() + info.pyramid().tail_level(),
                         uint64_t{bytes.size()});
}

Result<HeadPtr> verify_head(ByteSpan prefix) {
  MIPSTREAM_ASSIGN(const uint64_t size, container::head_size(prefix));
  auto head = std::make_shared<TextureHead>();
  append(head->bytes, prefix.first(std::min<uint64_t>(size, prefix.size())));
  MIPSTREAM_ASSIGN(proto::OpenedHead opened, proto::open_head(head->bytes));
  head->info = std::move(opened.texture);
  head->tail = std::move(opened.tail);
  head->index = std::move(opened.head.index);
  return HeadPtr(std::move(head));
}

Result<ChunkPtr> verify_chunk(const TextureInfo& texture, const TileId& tile, ByteSpan bytes) {
  const auto damaged = [&](const char* cause) {
    return Error{ErrorCode::kCorrupt, container::describe(tile) + " is damaged: " + cause};
  };
  if (bytes.size() > kMaxChunkBytes) return damaged("it is larger than any chunk");
  auto chunk = std::make_shared<CodedChunk>();
  append(chunk->bytes, bytes);
  MIPSTREAM_ASSIGN(chunk->opened, container::open_chunk(texture.revision, tile, chunk->bytes));
  if (chunk->opened.parent_checksum && !refines_parent(texture, tile.level)) {
    return damaged("it names a parent on a level of key chunks");
  }
  return ChunkPtr(std::move(chunk));
}

std::optional<CodedTile> CodedTexture::find(const TileId& tile) const {
  if (const auto found = chunks.find(tile); found != chunks.end()) {
    const container::Chunk& chunk = found->second->opened;
    return CodedTile{chunk.payload, chunk.parent_checksum.has_value(), chunk.checksum,
                     chunk.parent_checksum, found->second};
  }
  // The tail goes by levels from the coarsest, and then by layers and faces.
  const size_t place =
      (size_t{info().levels - 1 - tile.level} * info().layers + tile.layer) * info().faces +
      tile.face;
  const std::vector<container::TailTile>& tail = head->tail.tiles;
  if (place >= tail.size() || tail[place].tile != tile) return std::nullopt;
  return CodedTile{tail[place].payload, refines_parent(info(), tile.level), head->tail.checksum,
                   std::nullopt, head};
}

bool CodedTexture::mismatches_parent(const TileId& tile) const {
  const auto child = find(tile);
  if (!child || !child->parent_checksum) return false;
  const auto parent = find(info().pyramid().parent(tile).tile);
  return parent && parent->checksum != *child->parent_checksum;
}

Result<CodedTexture> read_coded_texture(ByteSpan file) {
  CodedTexture texture;
  MIPSTREAM_ASSIGN(texture.head, verify_head(file));
  std::optional<container::Index> index = texture.head->index;
  if (!index) return texture;
  for (size_t next = 0; next < index->entries().size();) {
    const container::Index::Entry entry = index->entries()[next];
    if (entry.offset + entry.size > file.size()) break;
    const ByteSpan bytes = file.subspan(entry.offset, entry.size);
    if (entry.bytes_under > 0) {
      MIPSTREAM_TRY(index->add_leaf(entry.offset, bytes));
      continue;
    }
    MIPSTREAM_ASSIGN(texture.chunks[entry.tile], verify_chunk(texture.info(), entry.tile, bytes));
    ++next;
  }
  return texture;
}

std::vector<TileId> tiles_of_level(const Pyramid& pyramid, uint32_t level) {
  const Extent grid = pyramid.grid(level);
  std::vector<TileId> tiles;
  tiles.reserve(grid.area());
  for (uint32_t y = 0; y < grid.height; ++y) {
    for (uint32_t x = 0; x < grid.width; ++x) tiles.push_back({.level = level, .y = y, .x = x});
  }
  return tiles;
}

std::vector<TileId> in_image(std::vector<TileId> tiles, uint32_t layer, uint32_t face) {
  for (TileId& tile : tiles) {
    tile.layer = layer;
    tile.face = face;
  }
  return tiles;
}

std::vector<TileId> children_of(const Pyramid& pyramid, const TileId& tile) {
  std::vector<TileId> children;
  if (tile.level == 0) return children;
  // At an odd edge a tile has a third row or column of children.
  for (uint32_t index = 0; index < 9; ++index) {
    const TileId child{tile.layer, tile.face, tile.level - 1, 2 * tile.y + index / 3,
                       2 * tile.x + index % 3};
    if (pyramid.contains(child) && pyramid.parent(child).tile == tile) children.push_back(child);
  }
  return children;
}

std::vector<TileId> with_ancestors(const TextureInfo& texture, const std::vector<TileId>& tiles) {
  const Pyramid pyramid = texture.pyramid();
  std::set<TileId, decltype(&container::precedes)> all(container::precedes);
  for (TileId tile : tiles) {
    while (tile.level < pyramid.tail_level() && all.insert(tile).second &&
           refines_parent(texture, tile.level)) {
      tile = pyramid.parent(tile).tile;
    }
  }
  return {all.begin(), all.end()};
}

Error parent_mismatch(const TileId& tile) {
  return {ErrorCode::kCorrupt,
          container::describe(tile) + " was coded against another parent than the one it has"};
}

}  // namespace mipstream::client

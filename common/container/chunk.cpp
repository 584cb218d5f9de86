#include "common/container/chunk.h"

#include <array>

#include "common/container/hash.h"

namespace mipstream::container {
namespace {

enum ChunkKind : uint8_t { kKey = 0, kRefine = 1 };

// No tile has this address.
constexpr TileId kTailAddress = {.level = 0xFFFFFFFF};

uint32_t expected_checksum(uint64_t revision, const TileId& tile, ByteSpan chunk) {
  const std::array<uint32_t, 5> address = {tile.level, tile.layer, tile.face, tile.y, tile.x};
  const ByteSpan packed(reinterpret_cast<const uint8_t*>(address.data()), sizeof address);
  return hash32(chunk.subspan(sizeof(uint32_t)), hash64(packed, revision));
}

}  // namespace

std::string describe(const TileId& tile) {
  if (tile == kTailAddress) return "the tail";
  std::string text = "level " + std::to_string(tile.level) + " tile (" + std::to_string(tile.x) +
                     ", " + std::to_string(tile.y) + ")";
  if (tile.layer != 0) text += " of layer " + std::to_string(tile.layer);
  if (tile.face != 0) text += " of face " + std::to_string(tile.face);
  return text;
}

size_t envelope_bytes(bool refines) { return refines ? 9 : 5; }

Bytes seal_chunk(uint64_t revision, const TileId& tile, std::optional<uint32_t> parent_checksum,
                 ByteSpan payload) {
  Bytes chunk;
  chunk.reserve(envelope_bytes(true) + payload.size());
  append_le<uint32_t>(chunk, 0);
  chunk.push_back(parent_checksum ? kRefine : kKey);
  if (parent_checksum) append_le(chunk, *parent_checksum);
  append(chunk, payload);
  store_le(chunk.data(), expected_checksum(revision, tile, chunk));
  return chunk;
}

Result<Chunk> open_chunk(uint64_t revision, const TileId& tile, ByteSpan bytes) {
  const auto damaged = [&](std::string_view cause) {
    return Error{ErrorCode::kCorrupt, describe(tile) + " is damaged: " + std::string(cause)};
  };
  ByteReader reader(bytes);
  Chunk chunk;
  chunk.checksum = reader.read<uint32_t>();
  const auto kind = reader.read<uint8_t>();
  if (kind == kRefine) chunk.parent_checksum = reader.read<uint32_t>();
  if (reader.failed()) return damaged("it is shorter than a chunk's envelope");
  if (chunk.checksum != expected_checksum(revision, tile, bytes)) {
    return damaged("its checksum does not match");
  }
  if (kind > kRefine) {
    return Error{ErrorCode::kUnsupported,
                 describe(tile) + " has the unknown chunk kind " + std::to_string(kind)};
  }
  chunk.payload = reader.rest();
  return chunk;
}

std::vector<TileId> tail_tiles(const TextureInfo& texture) {
  std::vector<TileId> tiles;
  const uint32_t finest = texture.pyramid().tail_level();
  for (uint32_t level = texture.levels; level-- > finest;) {
    for (uint32_t layer = 0; layer < texture.layers; ++layer) {
      for (uint32_t face = 0; face < texture.faces; ++face) tiles.push_back({layer, face, level});
    }
  }
  return tiles;
}

Bytes seal_tail(uint64_t revision, const std::vector<Bytes>& payloads) {
  Bytes body;
  for (const Bytes& payload : payloads) {
    append_varint(body, payload.size());
    append(body, payload);
  }
  return seal_chunk(revision, kTailAddress, std::nullopt, body);
}

Result<Tail> open_tail(const TextureInfo& texture, ByteSpan bytes) {
  MIPSTREAM_ASSIGN(const Chunk chunk, open_chunk(texture.revision, kTailAddress, bytes));
  Tail tail = {chunk.checksum};
  ByteReader reader(chunk.payload);
  for (const TileId& tile : tail_tiles(texture)) {
    tail.tiles.push_back({tile, reader.take(reader.read_varint())});
  }
  if (chunk.parent_checksum || reader.failed() || !reader.rest().empty()) {
    return Error{ErrorCode::kCorrupt, "the tail does not hold the levels that the manifest names"};
  }
  return tail;
}

}  // namespace mipstream::container

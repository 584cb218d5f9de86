// Decodes a stream level by level, as proto/container.md says to, with none of the client's code.
#pragma once

#include <functional>
#include <map>

#include "common/codecs/codecs.h"
#include "common/codecs/decoders.h"
#include "proto/manifest.h"
#include "tests/support/checks.h"

namespace mipstream::test {

// Every level of one face, finest first. Checks that each chunk names its true parent.
inline std::vector<Image> decode_levels(const proto::OpenedHead& opened,
                                        const std::function<Bytes(const TileId&)>& fetch,
                                        uint32_t face = 0) {
  const TextureInfo& texture = opened.texture;
  const Pyramid pyramid = texture.pyramid();
  const auto decoder = value_of(make_tile_decoder(texture.codec));
  std::vector<Image> levels(texture.levels);
  std::map<TileId, uint32_t> checksums;
  const auto window = [&](const TileId& tile) {
    const TileRect rect = pyramid.rect(tile);
    return levels[tile.level].mutable_view().window(rect.x, rect.y, rect.width, rect.height);
  };
  const auto decode = [&](const TileId& tile, ByteSpan payload) {
    const Extent size = pyramid.extent(tile.level);
    if (tile.x + tile.y == 0) levels[tile.level] = Image(size.width, size.height, texture.format);
    ParentTile parent;
    if (refines_parent(texture, tile.level)) {
      const ParentLink link = pyramid.parent(tile);
      parent = {window(link.tile), link.x, link.y};
    }
    EXPECT_OK(decoder->decode(payload, parent, window(tile)));
  };
  for (const container::TailTile& held : opened.tail.tiles) {
    if (held.tile.face == face) decode(held.tile, held.payload);
    checksums[held.tile] = opened.tail.checksum;
  }
  for (uint32_t level = pyramid.tail_level(); level-- > 0;) {
    const Extent grid = pyramid.grid(level);
    for (uint32_t index = 0; index < grid.area(); ++index) {
      const TileId tile = {0, face, level, index / uint32_t(grid.width),
                           index % uint32_t(grid.width)};
      const Bytes bytes = fetch(tile);
      const container::Chunk chunk = value_of(container::open_chunk(texture.revision, tile, bytes));
      checksums[tile] = chunk.checksum;
      std::optional<uint32_t> parent;
      if (refines_parent(texture, level)) parent = checksums.at(pyramid.parent(tile).tile);
      EXPECT_EQ(chunk.parent_checksum, parent);
      decode(tile, chunk.payload);
    }
  }
  return levels;
}

// For a file with no leaves in its index.
inline std::vector<Image> decode_file(ByteSpan file, uint32_t face = 0) {
  const proto::OpenedHead opened = value_of(proto::open_head(file));
  const auto fetch = [&](const TileId& tile) {
    const container::ByteRange range = opened.head.index->find(tile).range;
    return Bytes(file.begin() + range.offset, file.begin() + range.end());
  };
  return decode_levels(opened, fetch, face);
}

}  // namespace mipstream::test

#include "common/core/pyramid.h"

#include <algorithm>
#include <bit>

namespace mipstream {

Pyramid::Pyramid(Extent base)
    : base_(base),
      levels_(static_cast<uint32_t>(std::bit_width(std::max(base.width, base.height)))) {}

Extent Pyramid::extent(uint32_t level) const {
  return {std::max<uint64_t>(1, base_.width >> level),
          std::max<uint64_t>(1, base_.height >> level)};
}

Extent Pyramid::grid(uint32_t level) const {
  const Extent size = extent(level);
  return {(size.width + kTileSize - 1) / kTileSize, (size.height + kTileSize - 1) / kTileSize};
}

uint32_t Pyramid::tail_level() const {
  uint32_t level = 0;
  while (level < levels_ && std::max(base_.width, base_.height) >> level > kTailSize) ++level;
  return level;
}

uint64_t Pyramid::texels() const {
  uint64_t sum = 0;
  for (uint32_t level = 0; level < levels_; ++level) sum += extent(level).area();
  return sum;
}

bool Pyramid::contains(const TileId& tile) const {
  if (tile.level >= levels_) return false;
  const Extent tiles = grid(tile.level);
  return tile.x < tiles.width && tile.y < tiles.height;
}

TileRect Pyramid::rect(const TileId& tile) const {
  const Extent size = extent(tile.level);
  const uint64_t x = uint64_t{tile.x} * kTileSize;
  const uint64_t y = uint64_t{tile.y} * kTileSize;
  return {x, y, static_cast<uint32_t>(std::min<uint64_t>(kTileSize, size.width - x)),
          static_cast<uint32_t>(std::min<uint64_t>(kTileSize, size.height - y))};
}

ParentLink Pyramid::parent(const TileId& tile) const {
  // A 513-wide level has three columns of tiles and its mip has one, hence the clamp.
  const Extent tiles = grid(tile.level + 1);
  TileId above = tile;
  above.level = tile.level + 1;
  above.x = std::min(tile.x / 2, static_cast<uint32_t>(tiles.width - 1));
  above.y = std::min(tile.y / 2, static_cast<uint32_t>(tiles.height - 1));
  return {above, (tile.x - 2 * above.x) * (kTileSize / 2),
          (tile.y - 2 * above.y) * (kTileSize / 2)};
}

}  // namespace mipstream

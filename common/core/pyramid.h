// The geometry of a mip chain: its levels, their tiles, the tail, and each tile's parent.
#pragma once

#include <compare>
#include <cstdint>

#include "common/core/limits.h"

namespace mipstream {

struct Extent {
  uint64_t width = 0;
  uint64_t height = 0;

  uint64_t area() const { return width * height; }
  bool operator==(const Extent&) const = default;
};

struct TileId {
  uint32_t layer = 0;
  uint32_t face = 0;
  uint32_t level = 0;
  uint32_t y = 0;  // before x, so that tiles sort by rows
  uint32_t x = 0;

  auto operator<=>(const TileId&) const = default;
};

// In texels of the tile's level.
struct TileRect {
  uint64_t x = 0;
  uint64_t y = 0;
  uint32_t width = 0;
  uint32_t height = 0;
};

// A tile's parent, and where the tile's corner falls in it, in the parent's texels. At an odd
// edge the corner can lie just outside the parent.
struct ParentLink {
  TileId tile;
  uint32_t x = 0;
  uint32_t y = 0;
};

class Pyramid {
 public:
  // The whole chain, down to 1×1.
  explicit Pyramid(Extent base);
  // Only the finest `levels`, as when a source brings a short chain of its own.
  Pyramid(Extent base, uint32_t levels) : base_(base), levels_(levels) {}

  uint32_t levels() const { return levels_; }
  Extent extent(uint32_t level) const;
  // Columns and rows of tiles.
  Extent grid(uint32_t level) const;
  // The finest level of the tail, or levels() if a short chain ends above it.
  uint32_t tail_level() const;
  uint64_t texels() const;

  bool contains(const TileId& tile) const;
  TileRect rect(const TileId& tile) const;
  // The tile must not be on the coarsest level.
  ParentLink parent(const TileId& tile) const;

 private:
  Extent base_;
  uint32_t levels_;
};

}  // namespace mipstream

// What is seen of one texture, and how much each of its levels or tiles would add to the picture.
//
// Photographs hold about the same energy in each octave, and a level's coded bytes a texel measure
// that energy. So a unit's gain is the pixels that it sharpens times its bytes a texel, and its
// gain per byte is pixels per texel: coarse levels first, and among equals the ones most magnified.
#pragma once

#include <map>
#include <optional>
#include <span>
#include <vector>

#include "common/core/pyramid.h"

namespace mipstream::client {

// As mipstream_view, with the part always set.
struct View {
  double u0 = 0;
  double v0 = 0;
  double u1 = 1;
  double v1 = 1;
  double screen_width = 0;
  double screen_height = 0;
  float importance = 1;

  bool operator==(const View&) const = default;
};

struct TextureShape {
  Pyramid pyramid;
  // This level and all coarser ones are one unit, which is always resident.
  uint32_t base_level = 0;
  // Finer levels are more than the device can hold.
  uint32_t finest_level = 0;
  // Whether a unit is a tile. If not it is a level, and goes by its first tile.
  bool tiled = false;
  std::vector<uint64_t> coded_bytes;  // by level
};

// Orders units, in quarter octaves of gain per byte. A unit ranks below its parent.
using Rank = uint32_t;
inline constexpr Rank kUnseenRank = 0;
inline constexpr Rank kLowestVisibleRank = 2048;  // all that is prefetched ranks under half of this
inline constexpr Rank kBaseRank = 2 * kLowestVisibleRank;

struct RankedUnit {
  TileId tile;
  Rank rank = 0;
};

// The unit that must be resident first. The tile is finer than the base level.
TileId parent_unit(const TextureShape& shape, const TileId& tile);
// Coded bytes, estimated from the level's.
uint64_t unit_bytes(const TextureShape& shape, const TileId& tile);

// Times are in seconds.
class Demand {
 public:
  // Sparse feedback misses a tile in some frames, so a sighting counts for this long.
  static constexpr double kSightingSeconds = 0.2;
  // A view that has not changed for this long has stopped.
  static constexpr double kMotionSeconds = 0.25;

  // These say whether the ranks may have changed.
  bool set_views(std::span<const View> views);
  bool sight(const TileId& tile, float pixels, double now);
  bool forget_old_sightings(double now);
  bool has_sightings() const { return !sightings_.empty(); }

  // Fills `units`, parents first, without the base. With `prefetch`, also with what the motion
  // since the last call will bring into view. If that is any, it returns true, and needs another
  // call once the motion has ended.
  bool rank(const TextureShape& shape, double lod_bias, bool prefetch, double now,
            std::vector<RankedUnit>& units);

  // A rectangle in uv, and the level at which a texel of it is a pixel.
  struct Region {
    double u0, v0, u1, v1;
    double lod;
    double pixels;
    double margin;  // in texels, for a filter's footprint
  };

 private:
  struct Sighted {
    float pixels = 0;
    double when = 0;
  };
  // The middle of all that is seen.
  struct Focus {
    double u = 0;
    double v = 0;
    double lod = 0;
  };

  void list_regions(const TextureShape& shape, double lod_bias, std::vector<Region>& regions) const;
  std::optional<Focus> track_motion(std::span<const Region> regions, double now);

  std::vector<View> views_;
  std::map<TileId, Sighted> sightings_;
  std::optional<Focus> focus_;
  double focus_time_ = 0;
  Focus velocity_;
};

}  // namespace mipstream::client

#include "client/residency/demand.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "client/backend/page_layout.h"

namespace mipstream::client {
namespace {

using Region = Demand::Region;

// A few round trips: far enough to arrive in time, and near enough to be right.
constexpr double kLookAheadSeconds = 0.25;
// What a chunk costs to ask for and to frame, which puts nearly empty ones last.
constexpr double kChunkOverheadBytes = 48;
// A sampler has eight bits for the blend between two levels.
constexpr double kLeastBlend = 1.0 / 256;

struct Gain {
  TileId tile;
  double pixels = 0;   // that fall on it
  double visible = 0;  // the same, weighted by how much of it they show
  double coming = 0;   // the same for the predicted view
};

// Finest level first, so that a pass can add each level to the next.
bool finer_first(const Gain& a, const Gain& b) { return a.tile < b.tile; }

// The tiles that an interval in uv touches, and the share of it that falls on each.
class Strip {
 public:
  Strip(double from, double to, uint64_t texels, double margin)
      : start_(from * static_cast<double>(texels) / kTileSize),
        end_(to * static_cast<double>(texels) / kTileSize) {
    const uint64_t last_tile = (texels - 1) / kTileSize;
    const auto tile_at = [&](double position) {
      return static_cast<uint32_t>(std::clamp(position, 0.0, static_cast<double>(last_tile)));
    };
    first = tile_at(start_ - margin / kTileSize);
    last = std::max(first, tile_at(end_ + margin / kTileSize));
  }
  uint64_t count() const { return uint64_t{last} - first + 1; }
  double share(uint32_t tile) const {
    constexpr double kSliver = 1.0 / kTileSize;
    const double overlap = std::min(end_, tile + 1.0) - std::max<double>(start_, tile);
    return std::max(overlap, kSliver) / std::max(end_ - start_, kSliver);
  }

  uint32_t first = 0;
  uint32_t last = 0;

 private:
  double start_;
  double end_;
};

// Adds the units under a region on one level, unless there are more than any pool holds.
bool add_level(const TextureShape& shape, const Region& region, Gain whole,
               std::vector<Gain>& gains) {
  if (!shape.tiled) {
    gains.push_back(whole);
    return true;
  }
  const Extent size = shape.pyramid.extent(whole.tile.level);
  const Strip columns(region.u0, region.u1, size.width, region.margin);
  const Strip rows(region.v0, region.v1, size.height, region.margin);
  if (columns.count() * rows.count() > kMaxPages) return false;
  for (uint32_t y = rows.first; y <= rows.last; ++y) {
    for (uint32_t x = columns.first; x <= columns.last; ++x) {
      const double share = columns.share(x) * rows.share(y);
      gains.push_back({{.level = whole.tile.level, .y = y, .x = x},
                       whole.pixels * share,
                       whole.visible * share,
                       whole.coming * share});
    }
  }
  return true;
}

void add_region(const TextureShape& shape, const Region& region, bool predicted,
                std::vector<Gain>& gains) {
  const auto gain = [&](uint32_t level, double weight) {
    const double weighted = region.pixels * weight;
    return predicted ? Gain{{.level = level}, 0, 0, weighted}
                     : Gain{{.level = level}, region.pixels, weighted, 0};
  };
  auto level = static_cast<uint32_t>(
      std::clamp<double>(region.lod + kLeastBlend, shape.finest_level, shape.base_level));
  for (; level < shape.base_level; ++level) {
    // The error of leaving a level out goes with the square of its part in the blend.
    const double blend = std::min(1.0, level + 1 - region.lod);
    if (add_level(shape, region, gain(level, blend * blend), gains)) break;
  }
  // With odd sizes and at the margins, the other level of the blend is more than the parents.
  if (shape.tiled && region.margin > 0 && level + 1 < shape.base_level) {
    Gain touched = gain(level + 1, kLeastBlend * kLeastBlend);
    touched.pixels = 0;
    add_level(shape, region, touched, gains);
  }
}

Rank rank_of(const TextureShape& shape, const Gain& gain) {
  const uint32_t level = gain.tile.level;
  const auto level_texels = static_cast<double>(shape.pyramid.extent(level).area());
  const auto bytes = static_cast<double>(unit_bytes(shape, gain.tile));
  const double texels = shape.tiled ? kTileSize * kTileSize : level_texels;
  const double pixels = gain.visible > 0 ? gain.visible : gain.coming;
  const double octaves = std::log2(pixels / texels * bytes / (bytes + kChunkOverheadBytes));
  constexpr double kMiddle = 512;
  return static_cast<Rank>(kMiddle + 4 * std::clamp(octaves, -100.0, 100.0)) +
         (gain.visible > 0 ? kLowestVisibleRank : 0);
}

// Merges the gains of each unit, and passes them up to the ancestors.
void rank_gains(const TextureShape& shape, std::vector<Gain>& gains,
                std::vector<RankedUnit>& units) {
  struct Entry {
    Gain gain;
    Rank least = 0;
  };
  thread_local std::vector<Entry> here;
  thread_local std::vector<Entry> above;
  std::sort(gains.begin(), gains.end(), finer_first);
  above.clear();
  auto next = gains.begin();
  for (uint32_t level = next->tile.level; level < shape.base_level; ++level) {
    here.swap(above);
    above.clear();
    for (; next != gains.end() && next->tile.level == level; ++next) here.push_back({*next});
    std::sort(here.begin(), here.end(),
              [](const Entry& a, const Entry& b) { return finer_first(a.gain, b.gain); });
    for (auto entry = here.begin(); entry != here.end();) {
      Entry sum = *entry;
      for (++entry; entry != here.end() && entry->gain.tile == sum.gain.tile; ++entry) {
        sum.gain.pixels += entry->gain.pixels;
        sum.gain.visible += entry->gain.visible;
        sum.gain.coming += entry->gain.coming;
        sum.least = std::max(sum.least, entry->least);
      }
      const Rank rank = std::max(sum.least, rank_of(shape, sum.gain));
      units.push_back({sum.gain.tile, rank});
      const double shown = std::max(sum.gain.pixels, sum.gain.visible);
      above.push_back(
          {{parent_unit(shape, sum.gain.tile), shown, shown, sum.gain.coming}, rank + 1});
    }
  }
  std::reverse(units.begin(), units.end());
}

}  // namespace

TileId parent_unit(const TextureShape& shape, const TileId& tile) {
  const bool is_tile = shape.tiled && tile.level + 1 < shape.base_level;
  return is_tile ? shape.pyramid.parent(tile).tile : TileId{.level = tile.level + 1};
}

uint64_t unit_bytes(const TextureShape& shape, const TileId& tile) {
  const bool is_tile = shape.tiled && tile.level < shape.base_level;
  return 1 + shape.coded_bytes[tile.level] / (is_tile ? shape.pyramid.grid(tile.level).area() : 1);
}

bool Demand::set_views(std::span<const View> views) {
  if (std::equal(views.begin(), views.end(), views_.begin(), views_.end())) return false;
  views_.assign(views.begin(), views.end());
  return true;
}

bool Demand::sight(const TileId& tile, float pixels, double now) {
  Sighted& sighted = sightings_[tile];
  sighted.when = now;
  pixels = std::max(pixels, 1.0F);
  // Sampled counts wobble from frame to frame, and a still view must not.
  if (pixels < 2 * sighted.pixels && 4 * pixels > sighted.pixels) return false;
  sighted.pixels = pixels;
  return true;
}

bool Demand::forget_old_sightings(double now) {
  return std::erase_if(sightings_, [&](const auto& sighting) {
           return sighting.second.when + kSightingSeconds < now;
         }) > 0;
}

void Demand::list_regions(const TextureShape& shape, double lod_bias,
                          std::vector<Region>& regions) const {
  const Extent base = shape.pyramid.extent(0);
  for (const View& view : views_) {
    const double texels_a_pixel =
        std::max((view.u1 - view.u0) * static_cast<double>(base.width) / view.screen_width,
                 (view.v1 - view.v0) * static_cast<double>(base.height) / view.screen_height);
    regions.push_back({view.u0, view.v0, view.u1, view.v1, std::log2(texels_a_pixel) + lod_bias,
                       view.screen_width * view.screen_height * view.importance, kPageBorder});
  }
  for (const auto& [tile, sighted] : sightings_) {
    const Extent size = shape.pyramid.extent(tile.level);
    const TileRect rect = shape.pyramid.rect(tile);
    const auto u = [&](uint64_t x) {
      return static_cast<double>(x) / static_cast<double>(size.width);
    };
    const auto v = [&](uint64_t y) {
      return static_cast<double>(y) / static_cast<double>(size.height);
    };
    // The shader names the neighbours that it needs, so the region stays inside its tile.
    regions.push_back({u(rect.x), v(rect.y), u(rect.x + rect.width), v(rect.y + rect.height),
                       tile.level + lod_bias, sighted.pixels, -0.25});
  }
}

// Returns how far the focus will move, if it moves smoothly.
std::optional<Demand::Focus> Demand::track_motion(std::span<const Region> regions, double now) {
  Focus focus;
  double pixels = 0;
  Region bounds = regions.front();
  for (const Region& region : regions) {
    pixels += region.pixels;
    focus.u += region.pixels * (region.u0 + region.u1) / 2;
    focus.v += region.pixels * (region.v0 + region.v1) / 2;
    focus.lod += region.pixels * region.lod;
    bounds = {std::min(bounds.u0, region.u0), std::min(bounds.v0, region.v0),
              std::max(bounds.u1, region.u1), std::max(bounds.v1, region.v1)};
  }
  focus = {focus.u / pixels, focus.v / pixels, focus.lod / pixels};
  const Focus before = std::exchange(focus_, focus).value_or(focus);
  const double elapsed = now - std::exchange(focus_time_, now);
  const Focus step{focus.u - before.u, focus.v - before.v, focus.lod - before.lod};
  const double width = bounds.u1 - bounds.u0;
  const double height = bounds.v1 - bounds.v0;
  const bool jumped =
      std::abs(step.u) > width / 2 || std::abs(step.v) > height / 2 || std::abs(step.lod) > 0.35;
  if (jumped || elapsed <= 0 || elapsed >= kMotionSeconds) {
    velocity_ = {};
    return std::nullopt;
  }
  // Smoothed over a tenth of a second, so that one uneven frame predicts little.
  const double weight = std::min(1.0, elapsed / 0.1);
  const auto ahead = [&](double& velocity, double moved, double most) {
    velocity += weight * (moved / elapsed - velocity);
    return std::clamp(velocity * kLookAheadSeconds, -most, most);
  };
  const Focus shift{ahead(velocity_.u, step.u, width), ahead(velocity_.v, step.v, height),
                    ahead(velocity_.lod, step.lod, 2)};
  if (shift.u == 0 && shift.v == 0 && shift.lod == 0) return std::nullopt;
  return shift;
}

bool Demand::rank(const TextureShape& shape, double lod_bias, bool prefetch, double now,
                  std::vector<RankedUnit>& units) {
  // Scratch, since this runs for every texture whose view changed.
  thread_local std::vector<Region> regions;
  thread_local std::vector<Gain> gains;
  regions.clear();
  gains.clear();
  units.clear();
  list_regions(shape, lod_bias, regions);
  if (regions.empty()) {
    focus_.reset();
    return false;
  }
  const std::optional<Focus> shift = prefetch ? track_motion(regions, now) : std::nullopt;
  for (const Region& region : regions) {
    add_region(shape, region, /*predicted=*/false, gains);
    if (!shift) continue;
    const double zoom = std::exp2(shift->lod);
    const auto u = [&](double at) { return focus_->u + shift->u + (at - focus_->u) * zoom; };
    const auto v = [&](double at) { return focus_->v + shift->v + (at - focus_->v) * zoom; };
    // A finer level enters the blend at no weight, which is lead enough unless the zoom is so fast
    // that the level will soon be all that shows. It costs three times all before it, so no
    // guesses.
    const double lod = region.lod + (shift->lod < 0 ? std::min(0.0, shift->lod + 1) : shift->lod);
    add_region(
        shape,
        {u(region.u0), v(region.v0), u(region.u1), v(region.v1), lod, region.pixels, region.margin},
        /*predicted=*/true, gains);
  }
  if (!gains.empty()) rank_gains(shape, gains, units);
  return std::any_of(units.begin(), units.end(),
                     [](const RankedUnit& unit) { return unit.rank < kLowestVisibleRank; });
}

}  // namespace mipstream::client

// The part of the builder that replaces an image by one with more levels, or fewer.
#include <algorithm>

#include "client/engine/builder.h"
#include "client/jobs/recipe.h"

namespace mipstream::client {
namespace {

constexpr size_t kShrinksAFrame = 32;

}  // namespace

ImageDesc Builder::image_desc(const Stream& stream, uint32_t first_level) {
  const TextureInfo& info = stream.coded->info();
  const Extent size = info.pyramid().extent(first_level);
  return {static_cast<uint32_t>(size.width),
          static_cast<uint32_t>(size.height),
          info.levels - first_level,
          stream.recipe.image_format,
          is_sampled_as_srgb(info, stream.recipe.image_format),
          /*is_pool=*/false,
          info.layers,
          info.faces};
}

uint64_t Builder::image_bytes(const Stream& stream, uint32_t first_level) {
  return first_level > stream.base_level ? 0 : images_.bytes_of(image_desc(stream, first_level));
}

float Builder::min_lod(const Stream& stream) const {
  const double left = stream.fade_start + options_.fade_seconds - now_;
  return left > 0 ? stream.fade_from * static_cast<float>(left / options_.fade_seconds) : 0;
}

// Returns false if it must wait for a later frame.
Result<bool> Builder::start_growth(const UnitId& unit, Stream& stream) {
  uint32_t level = unit.tile.level;
  if (level >= stream.first_level) {
    // It was evicted, and came back before its image shrank.
    stream.kept_level = level;
    if (level == stream.first_level) shrinking_.erase(unit.stream);
    residency_.on_decoding(unit);
    residency_.on_resident(unit);
    listener_.on_built(unit);
    return true;
  }
  // Shrinking goes first, since it needs the headroom.
  if (!shrinking_.empty() || stream.written_in == batch_.serial) return false;

  // Finer levels that are in hand come along, unless they would hold this one back by a frame.
  const TextureInfo& info = stream.coded->info();
  const Pyramid pyramid = info.pyramid();
  while (!stream.pool && level > 0 &&
         pyramid.extent(level - 1).area() <= options_.frame_texels / 4 / info.layers / info.faces &&
         residency_.is_fetched({unit.stream, {.level = level - 1}})) {
    --level;
  }
  // The old image's memory restores that much of the headroom.
  const uint64_t old_bytes = image_bytes(stream, stream.first_level);
  const uint64_t kept_free = std::max(residency_.headroom(), old_bytes) - old_bytes;
  const uint64_t limit = options_.gpu_budget - std::min(options_.gpu_budget, kept_free);
  MIPSTREAM_ASSIGN(const ImageId image, images_.create(image_desc(stream, level), limit));
  if (image == 0) {
    const bool hopeless = is_memory_at_rest() && !on_out_of_memory(image_bytes(stream, level) / 8);
    if (hopeless && stream.image == 0) fail_for_lack_of_memory(unit);
    return false;
  }

  copy_levels(stream, image, level);
  Growth& growth = stream.growth.emplace(Growth{image});
  ++growing_;
  for (uint32_t next = unit.tile.level + 1; next-- > level; ++growth.unfinished) {
    const UnitId part{unit.stream, {.level = next}};
    const std::vector<TileId> tiles = tiles_of(part);
    std::vector<TilePlacement> placements;
    placements.reserve(tiles.size());
    for (const TileId& tile : tiles) {
      placements.push_back({tile,
                            {image, tile.level - level, tile.x * kTileSize, tile.y * kTileSize,
                             tile.layer * info.faces + tile.face}});
    }
    growth.levels.emplace_back(next, start_work({part}, stream, std::move(placements)));
  }
  return true;
}

// For a tail, when only tails are left. Pages give way first.
void Builder::fail_for_lack_of_memory(const UnitId& unit) {
  if (pages_.planned_bytes() > 0) return resize_pools();
  slack_bytes_ = 0;
  resize_pools();
  listener_.on_unit_failed(
      unit, {ErrorCode::kTooLarge,
             "there is no room for its tail: " + std::to_string(backend_.memory_used()) +
                 " bytes are in use, of a GPU budget of " + std::to_string(options_.gpu_budget)});
}

void Builder::finish_growth(StreamId id, Stream& stream) {
  const Growth growth = *std::exchange(stream.growth, std::nullopt);
  --growing_;
  for (const auto& [level, ticket] : growth.levels) {
    works_.erase(ticket);
    residency_.on_resident({id, {.level = level}});
    listener_.on_built({id, {.level = level}});
  }
  stream.kept_level = growth.levels.back().first;
  replace_image(id, stream, growth.image, stream.kept_level);
}

void Builder::abandon_growth(StreamId id, Stream& stream) {
  if (!stream.growth) return;
  const Growth growth = *std::exchange(stream.growth, std::nullopt);
  --growing_;
  images_.retire(growth.image);
  for (auto part = growth.levels.rbegin(); part != growth.levels.rend(); ++part) {
    cancel_work(part->second);
    residency_.on_postponed({id, {.level = part->first}});
  }
}

void Builder::evict_level(const UnitId& unit, Stream& stream) {
  abandon_growth(unit.stream, stream);
  stream.kept_level = std::max(stream.kept_level, unit.tile.level + 1);
  if (stream.kept_level > stream.first_level) shrinking_.insert(unit.stream);
}

Status Builder::shrink_images() {
  size_t shrunk = 0;
  for (auto next = shrinking_.begin(); next != shrinking_.end() && shrunk < kShrinksAFrame;) {
    const StreamId id = *next++;
    Stream& stream = streams_.at(id);
    ImageId image = 0;
    if (stream.kept_level <= stream.base_level) {
      MIPSTREAM_ASSIGN(image, images_.create(image_desc(stream, stream.kept_level), shrink_limit_));
      if (image == 0) continue;
      copy_levels(stream, image, stream.kept_level);
    }
    replace_image(id, stream, image, stream.kept_level);
    stream.written_in = batch_.serial;
    shrinking_.erase(id);
    ++shrunk;
  }
  // If not even a smaller image fits, the only way under the budget is to free one first.
  if (!shrinking_.empty() && growing_ == 0 && !images_.is_freeing())
    residency_.restart(*shrinking_.begin());
  return {};
}

// Those that the stream's image shares with one that starts at `first_level`.
void Builder::copy_levels(const Stream& stream, ImageId to, uint32_t first_level) {
  if (stream.image == 0) return;
  const TextureInfo& info = stream.coded->info();
  for (uint32_t level = std::max(first_level, stream.first_level); level < info.levels; ++level) {
    const Extent size = info.pyramid().extent(level);
    for (uint32_t slice = 0; slice < info.layers * info.faces; ++slice) {
      batch_.copies.push_back({{stream.image, level - stream.first_level, 0, 0, slice},
                               {to, level - first_level, 0, 0, slice},
                               static_cast<uint32_t>(size.width),
                               static_cast<uint32_t>(size.height)});
    }
  }
}

void Builder::replace_image(StreamId id, Stream& stream, ImageId image, uint32_t first_level) {
  // What was on screen stays so, and the fade goes on from there.
  const float shown = static_cast<float>(stream.first_level) + min_lod(stream);
  stream.fade_from =
      stream.image == 0 ? 0 : std::max(0.0F, shown - static_cast<float>(first_level));
  stream.fade_start = now_;
  if (min_lod(stream) > 0) fade_ends_.push_back(now_ + options_.fade_seconds);
  images_.retire(std::exchange(stream.image, image));
  stream.first_level = first_level;
  listener_.on_picture_changed(id);
}

}  // namespace mipstream::client

#include "client/jobs/job_planner.h"

#include <algorithm>

#include "common/codecs/codecs.h"

namespace mipstream::client {
namespace {

constexpr uint32_t kGranuleBytes = 4096;
static_assert(kGranuleBytes % kParentAlignment == 0);

}  // namespace

JobPlanner::JobPlanner(uint32_t pool_bytes) : granules_(pool_bytes / kGranuleBytes) {}

uint64_t JobPlanner::add(const TileOrder& order, Room& room) {
  const Pyramid pyramid = order.texture->info().pyramid();
  uint64_t staged = 0;
  uint64_t texels = 0;
  chain_.clear();
  for (TileId tile = order.tile;;) {
    const CodedTile& coded = chain_.emplace_back(tile, order.texture->find(tile).value()).second;
    const TileRect rect = pyramid.rect(tile);
    staged += staged_bytes(coded.payload.size());
    texels += uint64_t{rect.width} * rect.height;
    if (!coded.refines) break;
    tile = pyramid.parent(tile).tile;
    if (tiles_.contains({order.texture_id, tile})) break;
  }
  if (chain_.size() > room.decodes || staged > room.staging_bytes) return 0;
  room.decodes -= chain_.size();
  room.staging_bytes -= staged;
  for (; !chain_.empty(); chain_.pop_back()) plan(order, chain_.back().first, chain_.back().second);
  return texels;
}

void JobPlanner::plan(const TileOrder& order, const TileId& tile, const CodedTile& coded) {
  const TextureInfo& info = order.texture->info();
  const Pyramid pyramid = info.pyramid();
  const TileRect rect = pyramid.rect(tile);
  DecodeJob job{order.ticket, order.recipe, coded.payload, coded.owner, rect.width, rect.height};
  if (tile == order.tile) job.target = order.target;
  const auto granules_of = [&](std::optional<Span> span) {
    return span ? std::span(granules_).subspan(span->first, span->count) : std::span<Granule>();
  };

  uint64_t wave = first_wave_;
  std::optional<Span> read;
  if (coded.refines) {
    const ParentLink link = pyramid.parent(tile);
    const TileRect above = pyramid.rect(link.tile);
    read = tiles_.at({order.texture_id, link.tile});
    job.parent = {read->first * kGranuleBytes, above.width, above.height};
    job.parent_x = link.x;
    job.parent_y = link.y;
    wave = std::max(wave, granules_[read->first].readable);
  }
  std::optional<Span> written;
  const Key key{order.texture_id, tile};
  if (tile.level > 0 && refines_parent(info, tile.level - 1) && !tiles_.contains(key)) {
    written = allocate(traits(info.format).image_bytes(rect.width, rect.height), read);
    tiles_[key] = *written;
    granules_[written->first].starts = key;
    job.keep_offset = written->first * kGranuleBytes;
  }
  for (const Granule& granule : granules_of(written)) wave = std::max(wave, granule.writable);
  for (Granule& granule : granules_of(written)) granule.readable = granule.writable = wave + 1;
  for (Granule& granule : granules_of(read))
    granule.writable = std::max(granule.writable, wave + 1);

  end_wave_ = std::max(end_wave_, wave + 1);
  job.wave = static_cast<uint32_t>(wave - first_wave_);
  jobs_.push_back(std::move(job));
}

JobPlanner::Span JobPlanner::allocate(uint64_t bytes, std::optional<Span> keep_clear_of) {
  const auto count = static_cast<uint32_t>((bytes + kGranuleBytes - 1) / kGranuleBytes);
  // The cursor never rests inside a tile, so each tile that it overwrites starts ahead of it.
  for (;;) {
    if (cursor_ + count > granules_.size()) cursor_ = 0;
    const Span parent = keep_clear_of.value_or(Span{});
    if (cursor_ >= parent.first + parent.count || cursor_ + count <= parent.first) break;
    cursor_ = parent.first + parent.count;
  }
  for (Granule& granule : std::span(granules_).subspan(cursor_, count)) {
    if (granule.starts) tiles_.erase(*std::exchange(granule.starts, std::nullopt));
  }
  return {std::exchange(cursor_, cursor_ + count), count};
}

std::vector<DecodeJob> JobPlanner::take_jobs() {
  first_wave_ = end_wave_;
  std::stable_sort(jobs_.begin(), jobs_.end(),
                   [](const DecodeJob& a, const DecodeJob& b) { return a.wave < b.wave; });
  return std::exchange(jobs_, {});
}

void JobPlanner::forget(uint32_t texture_id) {
  auto tile = tiles_.lower_bound({texture_id, TileId{}});
  for (; tile != tiles_.end() && tile->first.first == texture_id; tile = tiles_.erase(tile)) {
    granules_[tile->second.first].starts.reset();
  }
}

std::vector<TileId> tiles_in_z_order(const Pyramid& pyramid, uint32_t level) {
  std::vector<TileId> tiles = tiles_of_level(pyramid, level);
  std::sort(tiles.begin(), tiles.end(), [](const TileId& a, const TileId& b) {
    const bool columns_decide = std::bit_width(a.x ^ b.x) > std::bit_width(a.y ^ b.y);
    return columns_decide ? a.x < b.x : a.y < b.y;
  });
  return tiles;
}

}  // namespace mipstream::client

#include "client/engine/page_pools.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "client/backend/page_layout.h"

namespace mipstream::client {
namespace {

uint32_t pages_of(const ImageDesc& pool) {
  return (pool.width / kPageSize) * (pool.height / kPageSize);
}

uint32_t whole_blocks(uint32_t texels) {
  return (texels + kPageBorder - 1) / kPageBorder * kPageBorder;
}

}  // namespace

AccountId PagePools::join(Format format, bool srgb, uint64_t tiles) {
  const AccountId id = kImageAccount + 1 + 2 * static_cast<AccountId>(format) + (srgb ? 1 : 0);
  Pool& pool = pools_.try_emplace(id, Pool{format, srgb}).first->second;
  ++pool.users;
  pool.tiles += tiles;
  // Making a pool a rectangle can lose a quarter of a small one's pages.
  if (pool.tiles + pool.tiles / 3 >= pool.useful_pages && pool.useful_pages < kMaxPages) {
    pool.useful_pages = std::min<uint64_t>(3 * pool.tiles + 1, kMaxPages);
    need_resize_ = true;
  }
  return id;
}

void PagePools::leave(AccountId id, uint64_t tiles) {
  Pool& pool = pools_.at(id);
  pool.tiles -= tiles;
  if (--pool.users > 0) return;
  pool.useful_pages = 0;
  need_resize_ = true;
}

ImageDesc PagePools::largest_pool(const Pool& pool, uint64_t bytes, uint32_t most_pages) {
  // A page's column and row have eight bits each.
  const uint32_t longest = std::min(255U, max_image_size_ / kPageSize);
  const uint64_t page_bytes = traits(pool.format).image_bytes(kPageSize, kPageSize);
  auto pages = static_cast<uint32_t>(
      std::min<uint64_t>({bytes / page_bytes, most_pages, longest * longest}));
  while (pages > 0) {
    const auto columns = static_cast<uint32_t>(std::ceil(std::sqrt(pages)));
    const ImageDesc desc{columns * kPageSize, pages / columns * kPageSize, 1, pool.format,
                         pool.srgb,
                         /*is_pool=*/true};
    if (images_.bytes_of(desc) <= bytes) return desc;
    pages = pages_of(desc) - 1;
  }
  return {};
}

void PagePools::resize(uint64_t bytes) {
  need_resize_ = false;
  const auto in_use = static_cast<uint32_t>(std::count_if(
      pools_.begin(), pools_.end(), [](const auto& pool) { return pool.second.users > 0; }));
  for (auto& [id, pool] : pools_) {
    const ImageDesc desc =
        pool.users == 0
            ? ImageDesc{}
            : largest_pool(pool, bytes / in_use, std::min(pool.useful_pages, kMaxPages / in_use));
    // A little more room is not worth decoding every tile again.
    const uint32_t pages = pages_of(pool.planned);
    if (pages_of(desc) >= pages && pages_of(desc) <= pages + pages / 8) continue;
    pool.planned = desc;
    pool.outdated = true;
    residency_.set_capacity(id, 0);
  }
}

Result<std::vector<AccountId>> PagePools::remake(uint64_t memory_limit) {
  std::vector<AccountId> changed;
  for (auto& entry : pools_) {
    const AccountId id = entry.first;
    Pool& pool = entry.second;
    if (!pool.outdated || residency_.used(id) > 0) continue;
    if (pool.image != 0) changed.push_back(id);
    images_.retire(std::exchange(pool.image, 0));
    pool.free.clear();
    std::erase_if(freed_, [&](const Page& page) { return page.pool == id; });
    if (pages_of(pool.planned) > 0) {
      MIPSTREAM_ASSIGN(pool.image, images_.create(pool.planned, memory_limit));
      if (pool.image == 0) continue;
      changed.push_back(id);
      pool.columns = pool.planned.width / kPageSize;
      pool.free.resize(pages_of(pool.planned));
      std::iota(pool.free.rbegin(), pool.free.rend(), 0);
      residency_.set_capacity(id, pool.free.size());
    }
    pool.outdated = false;
  }
  return changed;
}

uint64_t PagePools::planned_bytes() const {
  uint64_t bytes = 0;
  for (const auto& [id, pool] : pools_) {
    if (pages_of(pool.planned) > 0) bytes += images_.bytes_of(pool.planned);
  }
  return bytes;
}

uint64_t PagePools::bytes_in_use() const {
  uint64_t bytes = 0;
  for (const auto& [id, pool] : pools_) {
    bytes += residency_.used(id) * traits(pool.format).image_bytes(kPageSize, kPageSize);
  }
  return bytes;
}

bool PagePools::are_made() const {
  return std::none_of(pools_.begin(), pools_.end(),
                      [](const auto& pool) { return pool.second.outdated; });
}

std::optional<Page> PagePools::take_page(AccountId id) {
  std::vector<uint32_t>& free = pools_.at(id).free;
  if (free.empty()) return std::nullopt;
  const Page page{id, free.back()};
  free.pop_back();
  return page;
}

ImagePoint PagePools::corner(const Page& page) const {
  const Pool& pool = pools_.at(page.pool);
  return {pool.image, 0, page.index % pool.columns * kPageSize + kPageBorder,
          page.index / pool.columns * kPageSize + kPageBorder};
}

void PagePools::show(const UnitId& unit, const Page& page, const Pyramid& pyramid, double now,
                     std::vector<Copy>& copies) {
  Shown& shown = shown_[unit] = {page, 0, now};
  table_changed_ = true;
  for (int dy = -1; dy <= 1; ++dy) {
    for (int dx = -1; dx <= 1; ++dx) {
      const TileId beside{.level = unit.tile.level, .y = unit.tile.y + dy, .x = unit.tile.x + dx};
      const auto neighbour = shown_.find({unit.stream, beside});
      if (neighbour == shown_.end() || beside == unit.tile) continue;
      copy_border(shown, pyramid.rect(unit.tile), neighbour->second.page, dx, dy, copies);
      copy_border(neighbour->second, pyramid.rect(beside), page, -dx, -dy, copies);
    }
  }
}

void PagePools::copy_border(Shown& to, const TileRect& size, const Page& from, int dx, int dy,
                            std::vector<Copy>& copies) const {
  // A border stays right after the neighbour that it came from has gone.
  if ((to.borders & border_bit(dx, dy)) != 0) return;
  to.borders |= border_bit(dx, dy);
  Copy copy{corner(from), corner(to.page), dx == 0 ? whole_blocks(size.width) : kPageBorder,
            dy == 0 ? whole_blocks(size.height) : kPageBorder};
  // Of two tiles side by side, the first is always whole.
  const auto place = [](int side, uint32_t& source, uint32_t& target) {
    if (side > 0) target += kTileSize;
    if (side >= 0) return;
    source += kTileSize - kPageBorder;
    target -= kPageBorder;
  };
  place(dx, copy.from.x, copy.to.x);
  place(dy, copy.from.y, copy.to.y);
  copies.push_back(copy);
}

void PagePools::hide(const UnitId& unit) {
  const auto shown = shown_.extract(unit);
  if (shown.empty()) return;
  free_page(shown.mapped().page);
  table_changed_ = true;
}

std::vector<TileId> PagePools::shown_tiles(StreamId stream) const {
  std::vector<TileId> tiles;
  for (auto next = shown_.lower_bound({stream});
       next != shown_.end() && next->first.stream == stream; ++next) {
    tiles.push_back(next->first.tile);
  }
  return tiles;
}

std::span<const uint32_t> PagePools::finish_frame(double now) {
  for (const Page& page : freed_) pools_.at(page.pool).free.push_back(page.index);
  freed_.clear();
  if (!std::exchange(table_changed_, false) && fading_ == 0) return {};

  const auto last_slot = static_cast<uint32_t>(std::bit_ceil(2 * shown_.size()) - 1);
  table_.assign(4 * (size_t{last_slot} + 2), 0);
  table_[0] = last_slot;
  fading_ = 0;
  for (const auto& [unit, shown] : shown_) {
    const double age = now - shown.since;
    const uint32_t fade =
        age < fade_seconds_ ? static_cast<uint32_t>(255 * age / fade_seconds_) : 255;
    fading_ += fade < 255 ? 1 : 0;
    const uint32_t key = page_key(unit.stream, unit.tile.level);
    uint32_t slot = page_hash(key, unit.tile.x, unit.tile.y) & last_slot;
    while (table_[4 * (slot + 1)] != 0) slot = (slot + 1) & last_slot;
    const uint32_t columns = pools_.at(shown.page.pool).columns;
    const std::array<uint32_t, 4> entry = {
        key, unit.tile.x, unit.tile.y,
        page_value(shown.page.index % columns, shown.page.index / columns, shown.borders, fade)};
    std::copy(entry.begin(), entry.end(), &table_[4 * (slot + 1)]);
  }
  return table_;
}

}  // namespace mipstream::client

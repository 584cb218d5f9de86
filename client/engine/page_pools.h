// The tiles of virtual textures: one pool of pages for each format, and the table that finds them.
// page_layout.h has the layout.
#pragma once

#include <map>

#include "client/engine/image_ledger.h"
#include "client/residency/residency.h"

namespace mipstream::client {

struct Page {
  AccountId pool = 0;
  uint32_t index = 0;
};

class PagePools {
 public:
  PagePools(ImageLedger& images, Residency& residency, uint32_t max_image_size, double fade_seconds)
      : images_(images),
        residency_(residency),
        max_image_size_(max_image_size),
        fade_seconds_(fade_seconds) {}

  // A texture with this many tiles comes or goes.
  AccountId join(Format format, bool srgb, uint64_t tiles);
  void leave(AccountId pool, uint64_t tiles);
  // Whether that has changed what the pools should hold.
  bool need_resize() const { return need_resize_; }
  // Shares out the bytes. A pool that changes size is emptied, made again and refilled.
  void resize(uint64_t bytes);
  // Makes the pools that fit by now, and returns those whose image changed. Call it after the
  // residency's evictions.
  Result<std::vector<AccountId>> remake(uint64_t memory_limit);
  // What the pools take once they are made.
  uint64_t planned_bytes() const;
  uint64_t bytes_in_use() const;
  bool are_made() const;
  ImageId image(AccountId pool) const { return pools_.at(pool).image; }

  std::optional<Page> take_page(AccountId pool);
  // It can be taken again in the next frame, when no copy reads it any more.
  void free_page(const Page& page) { freed_.push_back(page); }
  ImagePoint corner(const Page& page) const;

  // Adds the copies that exchange borders with the resident neighbours.
  void show(const UnitId& unit, const Page& page, const Pyramid& pyramid, double now,
            std::vector<Copy>& copies);
  // Frees its page, if it is shown.
  void hide(const UnitId& unit);
  bool is_shown(const UnitId& unit) const { return shown_.contains(unit); }
  std::vector<TileId> shown_tiles(StreamId stream) const;

  // Once a frame. Gives the table if it changed.
  std::span<const uint32_t> finish_frame(double now);
  uint32_t fading() const { return fading_; }

 private:
  struct Pool {
    Format format;
    bool srgb;
    uint32_t users = 0;
    uint64_t tiles = 0;  // of all its users
    // Pages beyond this would stay empty. It rises in long steps, since each refills the pool.
    uint32_t useful_pages = 0;
    ImageDesc planned;
    ImageId image = 0;
    bool outdated = false;  // the image is not the planned one
    uint32_t columns = 1;
    std::vector<uint32_t> free;
  };
  struct Shown {
    Page page;
    uint32_t borders = 0;
    double since = 0;
  };

  ImageDesc largest_pool(const Pool& pool, uint64_t bytes, uint32_t most_pages);
  void copy_border(Shown& to, const TileRect& size, const Page& from, int dx, int dy,
                   std::vector<Copy>& copies) const;

  ImageLedger& images_;
  Residency& residency_;
  uint32_t max_image_size_;
  double fade_seconds_;
  std::map<AccountId, Pool> pools_;
  std::vector<Page> freed_;
  std::map<UnitId, Shown> shown_;
  std::vector<uint32_t> table_;
  bool need_resize_ = false;
  bool table_changed_ = true;
  uint32_t fading_ = 0;
};

}  // namespace mipstream::client

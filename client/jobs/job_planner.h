// Turns "put this tile there" into decode jobs, and lays out the fixed pool of decoded parents.
//
// The pool is a ring: new tiles overwrite the oldest. A tile whose parent has left it brings jobs
// that rebuild the missing ancestors from their chunks. Waves follow from which jobs touch the same
// memory, so a batch may go round the ring any number of times.
#pragma once

#include <map>
#include <vector>

#include "client/backend/backend.h"
#include "client/coded/coded_texture.h"

namespace mipstream::client {

struct TileOrder {
  uint32_t texture_id = 0;  // names one revision's texels in the pool
  const CodedTexture* texture = nullptr;
  TileId tile;
  Recipe recipe;
  ImagePoint target;
  uint64_t ticket = 0;
};

class JobPlanner {
 public:
  // At least four tiles.
  explicit JobPlanner(uint32_t pool_bytes);

  // Takes what the order needs from `room` and returns the texels that it decodes, or returns 0 and
  // plans nothing if it does not fit. The tile's chunk and its ancestors' must be in hand.
  uint64_t add(const TileOrder& order, Room& room);
  // Of the batch so far.
  size_t job_count() const { return jobs_.size(); }
  // Ends the batch.
  std::vector<DecodeJob> take_jobs();
  // After a failed decode, whose texels must not serve as a parent.
  void forget(uint32_t texture_id);

 private:
  using Key = std::pair<uint32_t, TileId>;
  struct Span {
    uint32_t first = 0;  // in granules
    uint32_t count = 0;
  };
  struct Granule {
    std::optional<Key> starts;  // the tile that begins here
    // The first wave in which it may be read, and overwritten. Waves count on across batches.
    uint64_t readable = 0;
    uint64_t writable = 0;
  };

  void plan(const TileOrder& order, const TileId& tile, const CodedTile& coded);
  Span allocate(uint64_t bytes, std::optional<Span> keep_clear_of);

  std::vector<Granule> granules_;
  std::map<Key, Span> tiles_;
  uint32_t cursor_ = 0;
  uint64_t first_wave_ = 0;
  uint64_t end_wave_ = 0;
  std::vector<DecodeJob> jobs_;
  std::vector<std::pair<TileId, CodedTile>> chain_;
};

// A level's tiles with each parent's children together, so that few parents are live at once.
std::vector<TileId> tiles_in_z_order(const Pyramid& pyramid, uint32_t level);

}  // namespace mipstream::client

// The coded chunks in memory, and the orders that bring in those that a unit lacks.
//
// A unit needs its own chunks and its ancestors', since any parent may have left the pool. These
// are pinned from request() to release(). The rest stay, under a budget, so that a unit that comes
// back into view or a device that was lost costs no fetch.
#pragma once

#include <list>
#include <unordered_map>

#include "client/residency/residency.h"
#include "client/transport/loader.h"

namespace mipstream::client {

class ChunkStore {
 public:
  // Orders for the loader are appended to `orders`.
  ChunkStore(uint64_t budget, std::vector<Order>& orders) : budget_(budget), orders_(orders) {}

  // The result stays in place until remove().
  const CodedTexture& add(StreamId stream, HeadPtr head);
  void remove(StreamId stream);

  // `tiles` are the unit's own. Returns whether all that it needs is in hand.
  bool request(const UnitId& unit, std::vector<TileId> tiles, Rank rank);
  void rerank(const UnitId& unit, Rank rank);
  // Cancels what no other unit waits for.
  void release(const UnitId& unit);
  void release_all();

  // Returns the units that now have all they need.
  std::vector<UnitId> on_chunk(StreamId stream, const TileId& tile, ChunkPtr chunk);
  std::vector<UnitId> units_awaiting(StreamId stream, const TileId& tile) const;
  std::vector<UnitId> incomplete_units(StreamId stream) const;

  // Drops the chunks that were released longest ago, down to the budget.
  void trim();
  uint64_t bytes() const { return bytes_; }
  uint64_t cancelled() const { return cancelled_; }

 private:
  struct Entry {
    uint32_t pins = 0;
    std::vector<TileId> waiting;  // units; while there are any, the chunk is on order
    bool as_key = false;
    std::list<UnitId>::iterator idle;  // valid while it has no pins
  };
  struct Request {
    std::vector<TileId> tiles;  // coarse to fine
    size_t missing = 0;
    Rank rank = 0;
  };
  struct Stream {
    StreamId id;
    CodedTexture coded;
    std::map<TileId, Entry> entries;
    std::map<TileId, Request> requests;
  };

  bool await_missing(Stream& stream, const TileId& unit, Request& request);
  void order(const Stream& stream, const TileId& tile, const Entry& entry);
  void drop_chunk(Stream& stream, const TileId& tile);

  uint64_t budget_;
  std::vector<Order>& orders_;
  std::unordered_map<StreamId, Stream> streams_;
  std::list<UnitId> idle_;  // chunks with no pins, oldest first
  uint64_t bytes_ = 0;
  uint64_t cancelled_ = 0;
};

}  // namespace mipstream::client

#include "client/engine/chunk_store.h"

#include <algorithm>

namespace mipstream::client {
namespace {

// With its entries in two maps and a list, so that empty chunks count too.
uint64_t held_bytes(const CodedChunk& chunk) { return chunk.bytes.size() + 256; }

}  // namespace

const CodedTexture& ChunkStore::add(StreamId stream, HeadPtr head) {
  bytes_ += head->bytes.size();
  return (streams_[stream] = {stream, {std::move(head)}}).coded;
}

void ChunkStore::remove(StreamId stream) {
  const auto node = streams_.extract(stream);
  if (node.empty()) return;
  for (const auto& [tile, entry] : node.mapped().entries) {
    if (entry.pins == 0) idle_.erase(entry.idle);
  }
  for (const auto& [tile, chunk] : node.mapped().coded.chunks) bytes_ -= held_bytes(*chunk);
  bytes_ -= node.mapped().coded.head->bytes.size();
}

bool ChunkStore::request(const UnitId& unit, std::vector<TileId> tiles, Rank rank) {
  Stream& stream = streams_.at(unit.stream);
  tiles = with_ancestors(stream.coded.info(), tiles);
  if (tiles.empty()) return true;
  for (const TileId& tile : tiles) {
    const auto [entry, is_new] = stream.entries.try_emplace(tile);
    if (entry->second.pins++ == 0 && !is_new) idle_.erase(entry->second.idle);
  }
  return await_missing(stream, unit.tile, stream.requests[unit.tile] = {std::move(tiles), 0, rank});
}

// Returns whether there is nothing to wait for.
bool ChunkStore::await_missing(Stream& stream, const TileId& unit, Request& request) {
  for (const TileId& tile : request.tiles) {
    // A parent that is still to come may be the one that its child names.
    const bool mismatches = request.missing == 0 && stream.coded.mismatches_parent(tile);
    if (!mismatches && stream.coded.chunks.contains(tile)) continue;
    Entry& entry = stream.entries.at(tile);
    if (mismatches) {
      drop_chunk(stream, tile);
      entry.as_key = true;
    }
    ++request.missing;
    entry.waiting.push_back(unit);
    if (entry.waiting.size() == 1) order(stream, tile, entry);
  }
  return request.missing == 0;
}

void ChunkStore::order(const Stream& stream, const TileId& tile, const Entry& entry) {
  Rank rank = 0;
  for (const TileId& unit : entry.waiting) rank = std::max(rank, stream.requests.at(unit).rank);
  orders_.push_back({Order::kWant, stream.id, tile, rank, entry.as_key});
}

void ChunkStore::rerank(const UnitId& unit, Rank rank) {
  Stream& stream = streams_.at(unit.stream);
  const auto request = stream.requests.find(unit.tile);
  if (request == stream.requests.end()) return;
  request->second.rank = rank;
  for (const TileId& tile : request->second.tiles) {
    const Entry& entry = stream.entries.at(tile);
    if (!entry.waiting.empty() && entry.waiting.front() == unit.tile) order(stream, tile, entry);
  }
}

void ChunkStore::release(const UnitId& unit) {
  Stream& stream = streams_.at(unit.stream);
  const auto request = stream.requests.extract(unit.tile);
  if (request.empty()) return;
  // Fine to coarse, so that trimming takes children before their parents.
  const std::vector<TileId>& tiles = request.mapped().tiles;
  for (auto tile = tiles.rbegin(); tile != tiles.rend(); ++tile) {
    Entry& entry = stream.entries.at(*tile);
    if (std::erase(entry.waiting, unit.tile) > 0 && entry.waiting.empty()) {
      orders_.push_back({Order::kCancel, stream.id, *tile});
      ++cancelled_;
    }
    if (--entry.pins > 0) continue;
    if (stream.coded.chunks.contains(*tile)) {
      entry.idle = idle_.insert(idle_.end(), {stream.id, *tile});
    } else {
      stream.entries.erase(*tile);
    }
  }
}

void ChunkStore::release_all() {
  for (auto& [id, stream] : streams_) {
    while (!stream.requests.empty()) release({id, stream.requests.begin()->first});
  }
}

std::vector<UnitId> ChunkStore::on_chunk(StreamId id, const TileId& tile, ChunkPtr chunk) {
  Stream& stream = streams_.at(id);
  if (stream.coded.chunks.contains(tile)) return {};
  // One that was cancelled too late is kept all the same.
  const auto [entry, is_new] = stream.entries.try_emplace(tile);
  if (is_new) entry->second.idle = idle_.insert(idle_.end(), {id, tile});
  if (entry->second.as_key && chunk->opened.parent_checksum) return {};
  bytes_ += held_bytes(*chunk);
  stream.coded.chunks[tile] = std::move(chunk);

  std::vector<UnitId> complete;
  for (const TileId& unit : std::exchange(entry->second.waiting, {})) {
    Request& request = stream.requests.at(unit);
    if (--request.missing == 0 && await_missing(stream, unit, request))
      complete.push_back({id, unit});
  }
  return complete;
}

std::vector<UnitId> ChunkStore::units_awaiting(StreamId id, const TileId& tile) const {
  std::vector<UnitId> units;
  const std::map<TileId, Entry>& entries = streams_.at(id).entries;
  if (const auto entry = entries.find(tile); entry != entries.end()) {
    for (const TileId& unit : entry->second.waiting) units.push_back({id, unit});
  }
  return units;
}

std::vector<UnitId> ChunkStore::incomplete_units(StreamId id) const {
  std::vector<UnitId> units;
  for (const auto& [unit, request] : streams_.at(id).requests) {
    if (request.missing > 0) units.push_back({id, unit});
  }
  return units;
}

void ChunkStore::drop_chunk(Stream& stream, const TileId& tile) {
  bytes_ -= held_bytes(*stream.coded.chunks.extract(tile).mapped());
}

void ChunkStore::trim() {
  for (; bytes_ > budget_ && !idle_.empty(); idle_.pop_front()) {
    Stream& stream = streams_.at(idle_.front().stream);
    drop_chunk(stream, idle_.front().tile);
    stream.entries.erase(idle_.front().tile);
  }
}

}  // namespace mipstream::client

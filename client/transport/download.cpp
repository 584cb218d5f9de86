#include "client/transport/download.h"

#include <algorithm>
#include <set>

#include "common/container/address.h"

namespace mipstream::client {
namespace {

constexpr unsigned kAttempts = 5;
constexpr uint64_t kRequestBytes = 8 << 20;

}  // namespace

Result<Download> Download::open(const std::string& location, NetworkOptions network,
                                uint64_t first_read_bytes) {
  // A session pays off over many textures and changing views. Here it would only add a round trip.
  MIPSTREAM_ASSIGN(auto loader, Loader::start({.network = std::move(network),
                                               .use_session = false,
                                               .first_read_bytes = first_read_bytes,
                                               .request_bytes = kRequestBytes,
                                               .attempts = kAttempts}));
  Download download(location, std::move(loader));
  MIPSTREAM_TRY(download.reopen());
  return download;
}

Status Download::reopen() {
  loader_->submit({{.kind = Order::kClose, .source = source_},
                   {.kind = Order::kOpen, .source = source_ + 1, .location = location_}});
  ++source_;
  for (;;) {
    for (const Arrival& arrival : loader_->wait()) {
      if (arrival.source != source_) continue;
      if (arrival.kind == Arrival::kFailure) return arrival.error;
      if (arrival.kind != Arrival::kHead) continue;
      texture_ = {arrival.head};
      return {};
    }
  }
}

Status Download::visit(const std::vector<TileId>& tiles, bool as_key, const ChunkHandler& handle) {
  std::set<TileId> awaited(tiles.begin(), tiles.end());
  std::vector<Order> orders;
  orders.reserve(tiles.size());
  for (const TileId& tile : tiles) orders.push_back({Order::kWant, source_, tile, 0, as_key});
  loader_->submit(std::exchange(orders, {}));

  std::optional<Arrival> failure;
  while (!awaited.empty()) {
    for (Arrival& arrival : loader_->wait()) {
      if (arrival.source != source_ || arrival.kind == Arrival::kWarning) continue;
      if (arrival.tile == kHeadTile) return arrival.error;
      if (awaited.erase(arrival.tile) == 0) continue;
      if (arrival.kind == Arrival::kChunk) {
        handle(arrival.tile, std::move(arrival.chunk));
        continue;
      }
      // Only a failure earlier in the file is still worth waiting for.
      std::erase_if(awaited, [&](const TileId& tile) {
        if (container::precedes(tile, arrival.tile)) return false;
        orders.push_back({Order::kCancel, source_, tile});
        return true;
      });
      loader_->submit(std::exchange(orders, {}));
      failure = std::move(arrival);
      if (failure->error.code == ErrorCode::kUnavailable) return failure->error;
    }
  }
  return failure ? failure->error : Status();
}

Status Download::fetch(const std::vector<TileId>& tiles,
                       const std::function<void(double)>& progress) {
  const std::vector<TileId> needed = with_ancestors(texture_.info(), tiles);
  std::vector<TileId> missing = needed;
  std::erase_if(missing, [&](const TileId& tile) { return texture_.chunks.contains(tile); });
  double arrived = 0;
  const auto keep = [&](const TileId& tile, ChunkPtr chunk) {
    texture_.chunks[tile] = std::move(chunk);
    if (progress) progress(std::min(1.0, ++arrived / static_cast<double>(needed.size())));
  };
  // A tile that is replaced by a key chunk no longer suits its own children, so this may repeat.
  for (bool as_key = false; !missing.empty(); as_key = true) {
    MIPSTREAM_TRY(visit(missing, as_key, keep));
    missing = needed;
    std::erase_if(missing, [&](const TileId& tile) { return !texture_.mismatches_parent(tile); });
  }
  return {};
}

}  // namespace mipstream::client

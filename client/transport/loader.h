// Fetches heads and chunks from servers, static hosts and local files, on a thread of its own.
//
// Orders go in and verified arrivals come out. In between are priorities, retries, credentials and
// the disk cache. Every method may be called from any thread.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "client/coded/coded_texture.h"
#include "client/net/http.h"
#include "common/container/file.h"

namespace mipstream::client {

// Chosen by the caller. One source is one revision: to follow a change, open another.
using SourceId = uint32_t;

// Stands for the head where a tile is expected.
inline constexpr TileId kHeadTile = {.level = UINT32_MAX};

struct Order {
  enum Kind : uint8_t {
    kOpen,
    kClose,
    kWant,  // also changes the priority of a chunk, or of the head, that is wanted already
    kCancel,
  };
  Kind kind = kOpen;
  SourceId source = 0;
  TileId tile = kHeadTile;
  uint32_t priority = 0;  // higher goes first
  bool as_key = false;
  std::string location;  // to open
};

struct Arrival {
  enum Kind : uint8_t {
    kHead,
    kChunk,
    kFailure,  // final. For kHeadTile it closes the source; kGone says to open it again
    kWarning,
  };
  Kind kind = kHead;
  SourceId source = 0;
  TileId tile = kHeadTile;
  HeadPtr head;
  ChunkPtr chunk;
  Error error{};  // does not name the location
};

using TokenRefresher = std::function<std::optional<std::string>(const std::string& url)>;

struct LoaderOptions {
  NetworkOptions network;
  bool use_session = true;
  // Of a static file. What follows the head is kept, and serves the first chunks.
  uint64_t first_read_bytes = container::kFirstReadBytes;
  // Neighbouring chunks share a request up to this size. A request cannot be reordered.
  uint64_t request_bytes = 64 << 10;
  // Tries before a fault that may pass is reported as final; 0 never gives up.
  unsigned attempts = 0;
  std::filesystem::path cache_folder;
  uint64_t cache_budget = 0;
  TokenRefresher refresh_token;
  // In place of our sockets, and of the session.
  std::function<std::unique_ptr<HttpCarrier>(Network&)> make_carrier;
};

struct LoaderStats {
  uint64_t bytes_received = 0;
  uint64_t bytes_from_cache = 0;
  uint64_t requests = 0;
  uint64_t retries = 0;
};

class Loader {
 public:
  static Result<std::unique_ptr<Loader>> start(LoaderOptions options);
  virtual ~Loader() = default;

  virtual void submit(std::vector<Order> orders) = 0;
  // The oldest arrivals, without waiting.
  virtual std::vector<Arrival> take(size_t most) = 0;
  // At least one.
  virtual std::vector<Arrival> wait() = 0;

  virtual void set_bandwidth_limit(uint64_t bytes_per_second) = 0;
  virtual Status set_header(std::string_view url_prefix, const std::string& name,
                            std::optional<std::string> value) = 0;
  virtual LoaderStats stats() const = 0;
};

}  // namespace mipstream::client

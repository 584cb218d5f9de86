// The loader's policy, on the network's thread: which route a want takes, whether what came is
// sound, and what to do about each fault.
#pragma once

#include <atomic>
#include <unordered_map>

#include "client/transport/disk_cache.h"
#include "client/transport/route.h"

namespace mipstream::client {

class Dispatcher final : private RouteListener {
 public:
  using Sink = std::function<void(Arrival)>;

  // `cache` may be null.
  Dispatcher(Network& network, const LoaderOptions& options, Fetcher& fetcher,
             Credentials& credentials, DiskCache* cache, Sink sink);

  void apply(const Order& order);

  // Any thread.
  uint64_t retries() const { return retries_; }
  uint64_t bytes_from_cache() const { return bytes_from_cache_; }

 private:
  struct Task {
    Want want;
    Route* route = nullptr;  // null while it waits
    Clock::time_point sent;
    Timer retry;
    unsigned outages = 0;
    unsigned damages = 0;
    unsigned denials = 0;
    // Set while the head is read again, to tell a damaged file from a replaced one.
    std::optional<Error> suspicion;
  };
  struct OpenSource {
    std::shared_ptr<Source> source;
    std::map<TileId, Task> tasks;
    Route* requests = nullptr;
    SessionRoute* session = nullptr;
    std::set<ErrorCode> warned;
  };

  Status open(const Order& order);
  SessionRoute* session_for(const Source& source);
  void close(SourceId source);
  void want(const Order& order);
  Task* find(const WantKey& key);
  Task& add_task(OpenSource& open, const TileId& tile, uint32_t priority);
  void send(const WantKey& key);
  void drop(const WantKey& key);
  void fail(const WantKey& key, const Error& error);

  void accept_head(const WantKey& key, HeadPtr head);
  void accept_chunk(const WantKey& key, ChunkPtr chunk);
  bool load_from_cache(const Want& want);
  void save_to_cache(const Want& want, ByteSpan bytes);

  void on_outage(Task& task, const Fault& fault);
  void on_damage(Task& task, const Error& error);
  void on_denial(Task& task, const Error& error);
  void retry_damaged(Task& task, const Error& error);
  void retry(Task& task, Seconds delay);

  void on_bytes(const WantKey& key, ByteSpan unverified) override;
  void on_fault(const WantKey& key, const Fault& fault) override;
  void on_source_fault(SourceId source, const Fault& fault) override;
  void on_refused(const WantKey& key) override { send(key); }
  void on_warning(SourceId source, const Error& warning) override;

  Network& network_;
  const LoaderOptions& options_;
  Fetcher& fetcher_;
  Credentials& credentials_;
  DiskCache* cache_;
  Sink sink_;
  std::map<Origin, std::unique_ptr<Route>> request_routes_;  // local files have the empty origin
  std::map<std::string, std::unique_ptr<SessionRoute>> sessions_;
  std::unordered_map<SourceId, OpenSource> sources_;
  uint64_t sequence_ = 0;
  bool cache_failed_ = false;
  std::atomic<uint64_t> retries_ = 0;
  std::atomic<uint64_t> bytes_from_cache_ = 0;
};

}  // namespace mipstream::client

// What the loader shares with the routes that carry its wants. All on the network's thread.
#pragma once

#include <map>
#include <set>

#include "client/transport/fetcher.h"
#include "client/transport/loader.h"
#include "proto/routes.h"

namespace mipstream::client {

struct Source {
  SourceId id = 0;
  std::optional<Url> url;
  std::filesystem::path file;               // if there is no URL
  std::optional<proto::TextureUrl> served;  // if the URL has the form of our server's
  HeadPtr head;
  std::optional<container::Index> index;  // with the leaves fetched so far
  std::weak_ptr<const Bytes> file_start;  // while its route keeps it
};

using WantKey = std::pair<SourceId, TileId>;

struct Want {
  std::shared_ptr<Source> source;
  TileId tile;
  uint32_t priority = 0;
  bool as_key = false;
  bool bypass_caches = false;  // what came before was damaged
  uint64_t sequence = 0;       // orders equal priorities

  WantKey key() const { return {source->id, tile}; }
};

// Wants by key, and by priority.
class WantQueue {
 public:
  bool empty() const { return wants_.empty(); }
  size_t size() const { return wants_.size(); }
  const Want& first() const { return wants_.at(order_.begin()->key); }
  const Want& last() const { return wants_.at(order_.rbegin()->key); }

  const Want* find(const WantKey& key) const {
    const auto found = wants_.find(key);
    return found == wants_.end() ? nullptr : &found->second;
  }
  bool has_source(SourceId source) const {
    const auto next = wants_.lower_bound({source, TileId{}});
    return next != wants_.end() && next->first.first == source;
  }

  // Replaces one with the same key.
  void put(const Want& want) {
    take(want.key());
    order_.insert(place_of(wants_[want.key()] = want));
  }
  std::optional<Want> take(const WantKey& key) {
    auto node = wants_.extract(key);
    if (node.empty()) return std::nullopt;
    order_.erase(place_of(node.mapped()));
    return std::move(node.mapped());
  }
  Want take_first() { return *take(first().key()); }

 private:
  struct Place {
    uint32_t lateness;
    uint64_t sequence;
    WantKey key;
    auto operator<=>(const Place&) const = default;
  };
  static Place place_of(const Want& want) { return {~want.priority, want.sequence, want.key()}; }

  std::map<WantKey, Want> wants_;
  std::set<Place> order_;
};

// A route forgets a want before it reports on it. A report may call back into the route.
class RouteListener {
 public:
  virtual void on_bytes(const WantKey& key, ByteSpan unverified) = 0;
  virtual void on_fault(const WantKey& key, const Fault& fault) = 0;
  // The whole source has failed.
  virtual void on_source_fault(SourceId source, const Fault& fault) = 0;
  // The route has become unusable, and the want needs another.
  virtual void on_refused(const WantKey& key) = 0;
  virtual void on_warning(SourceId source, const Error& warning) = 0;

 protected:
  ~RouteListener() = default;
};

// These never report from inside a call.
class Route {
 public:
  virtual ~Route() = default;
  // Adds a want, or changes its priority.
  virtual void want(const Want& want) = 0;
  virtual void cancel(const WantKey& key) = 0;
};

// One request at a time on each of a few connections to one origin, or reads of local files.
std::unique_ptr<Route> make_request_route(Network& network, Fetcher& fetcher,
                                          RouteListener& listener, const LoaderOptions& options);

class SessionRoute : public Route {
 public:
  // False for a while after the server, or something before it, would not open a session.
  virtual bool usable() const = 0;
  virtual void close_source(SourceId source) = 0;
};

std::unique_ptr<SessionRoute> make_session_route(Network& network, Fetcher& fetcher,
                                                 RouteListener& listener, Url url);

}  // namespace mipstream::client

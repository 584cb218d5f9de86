// The two ways that requests share work: a result that is remembered, and a job that is under way.
// Threads may share both.
#pragma once

#include <functional>
#include <list>
#include <mutex>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "common/core/result.h"

namespace mipstream::server {

template <typename Value>
using Callback = std::function<void(const Result<Value>&)>;

// A key made of a letter for its kind and the bytes of some numbers.
template <typename... Parts>
std::string make_key(char kind, const Parts&... parts) {
  std::string key(1, kind);
  (key.append(reinterpret_cast<const char*>(&parts), sizeof parts), ...);
  return key;
}

// Forgets the least recently used values beyond a total cost, but always keeps the newest.
template <typename Value>
class Lru {
 public:
  explicit Lru(uint64_t max_cost) : max_cost_(max_cost) {}

  std::optional<Value> find(const std::string& key) {
    const std::lock_guard lock(mutex_);
    const auto found = places_.find(key);
    if (found == places_.end()) return std::nullopt;
    entries_.splice(entries_.begin(), entries_, found->second);
    return found->second->value;
  }

  void insert(const std::string& key, Value value, uint64_t cost) {
    std::list<Entry> evicted;  // freed outside the lock
    const std::lock_guard lock(mutex_);
    if (places_.contains(key)) return;
    entries_.push_front({key, std::move(value), cost});
    places_[key] = entries_.begin();
    for (cost_ += cost; cost_ > max_cost_ && entries_.size() > 1;) {
      cost_ -= entries_.back().cost;
      places_.erase(entries_.back().key);
      evicted.splice(evicted.end(), entries_, std::prev(entries_.end()));
    }
  }

 private:
  struct Entry {
    std::string key;
    Value value;
    uint64_t cost;
  };

  const uint64_t max_cost_;
  std::mutex mutex_;
  std::list<Entry> entries_;
  std::unordered_map<std::string, typename std::list<Entry>::iterator> places_;
  uint64_t cost_ = 0;
};

// Gives one job's result to all who asked for it meanwhile.
template <typename Value>
class Flights {
 public:
  // True for the first, who must see to it that finish() is called. An earlier job may have ended
  // just before, so the job first looks where that one left its result.
  bool join(const std::string& key, Callback<Value> done) {
    const std::lock_guard lock(mutex_);
    std::vector<Callback<Value>>& waiting = waiting_[key];
    waiting.push_back(std::move(done));
    return waiting.size() == 1;
  }

  void finish(const std::string& key, const Result<Value>& result) {
    std::unique_lock lock(mutex_);
    const auto node = waiting_.extract(key);
    lock.unlock();
    for (const Callback<Value>& done : node.mapped()) done(result);
  }

 private:
  std::mutex mutex_;
  std::unordered_map<std::string, std::vector<Callback<Value>>> waiting_;
};

}  // namespace mipstream::server

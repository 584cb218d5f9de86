#pragma once

#include <cstdint>
#include <list>
#include <mutex>
#include <optional>
#include <string>
#include <unordered_map>

namespace mipstream {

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

}  // namespace mipstream

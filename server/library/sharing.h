// The two ways that requests share work: a result that is remembered, and a job that is under way.
// Threads may share both.
#pragma once

#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "common/core/lru.h"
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

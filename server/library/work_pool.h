#pragma once

#include <array>
#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <new>
#include <thread>
#include <vector>

#include "common/core/result.h"

namespace mipstream::server {

// The threads that transcode, apart from those that do I/O. Smaller jobs go first, and each size
// leaves a thread to the sizes below it, so a tile never waits for a large image to be read.
class WorkPool {
 public:
  enum Size : uint8_t { kSmall, kMedium, kHuge };

  // `threads` can run huge jobs; there are two more.
  explicit WorkPool(unsigned threads);
  ~WorkPool() { stop(); }

  // Within a size, higher urgency goes first, and then the older job. kUnavailable if the queue is
  // full. The job must not throw: see without_throwing().
  Status submit(Size size, uint32_t urgency, std::function<void()> job);
  // Drops the jobs that wait, and waits for those that run.
  void stop();
  bool stopping() const;
  size_t queued() const;

 private:
  void work();
  bool can_start(Size size) const;

  const unsigned threads_;
  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::multimap<std::pair<Size, uint32_t>, std::function<void()>> queue_;
  std::array<unsigned, 3> running_ = {};
  bool stopping_ = false;
  std::vector<std::thread> workers_;
};

// Makes a failed allocation cost one request, not the server.
template <typename Work>
auto without_throwing(const Work& work) -> decltype(work()) {
  try {
    return work();
  } catch (const std::bad_alloc&) {
    return Error{ErrorCode::kUnavailable, "the server is out of memory"};
  }
}

}  // namespace mipstream::server

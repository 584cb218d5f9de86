#include "common/core/parallel.h"

#include <algorithm>
#include <atomic>
#include <future>
#include <mutex>
#include <thread>
#include <vector>

namespace mipstream {

unsigned thread_count(unsigned requested) {
  return requested > 0 ? requested : std::max(1U, std::thread::hardware_concurrency());
}

Status parallel_for(size_t count, unsigned threads,
                    const std::function<Status(size_t, unsigned)>& job) {
  std::atomic<size_t> next = 0;
  std::mutex mutex;
  size_t failed_index = count;
  Status failure;
  const auto work = [&](unsigned worker) {
    for (size_t index = next++; index < count; index = next++) {
      Status status = job(index, worker);
      if (status.ok()) continue;
      next = count;
      const std::lock_guard lock(mutex);
      if (index < failed_index) {
        failed_index = index;
        failure = std::move(status);
      }
    }
  };

  // Futures, so that a failed allocation on a helper thread reaches the caller.
  std::vector<std::future<void>> helpers;
  const size_t workers = std::min<size_t>(thread_count(threads), count);
  for (unsigned worker = 1; worker < workers; ++worker) {
    helpers.push_back(std::async(std::launch::async, work, worker));
  }
  work(0);
  for (auto& helper : helpers) helper.get();
  return failure;
}

}  // namespace mipstream

#include "server/library/work_pool.h"

namespace mipstream::server {
namespace {

constexpr size_t kMaxQueuedJobs = 1 << 16;

}  // namespace

WorkPool::WorkPool(unsigned threads) : threads_(threads) {
  for (unsigned index = 0; index < threads + 2; ++index) workers_.emplace_back([this] { work(); });
}

Status WorkPool::submit(Size size, uint32_t urgency, std::function<void()> job) {
  {
    const std::lock_guard lock(mutex_);
    if (stopping_) return Error{ErrorCode::kUnavailable, "the server is stopping"};
    if (queue_.size() >= kMaxQueuedJobs)
      return Error{ErrorCode::kUnavailable, "the server is busy"};
    queue_.emplace(std::pair(size, ~urgency), std::move(job));
  }
  changed_.notify_one();
  return {};
}

void WorkPool::stop() {
  decltype(queue_) dropped;
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
    dropped.swap(queue_);
  }
  changed_.notify_all();
  for (std::thread& worker : workers_) worker.join();
  workers_.clear();
}

bool WorkPool::stopping() const {
  const std::lock_guard lock(mutex_);
  return stopping_;
}

size_t WorkPool::queued() const {
  const std::lock_guard lock(mutex_);
  return queue_.size();
}

bool WorkPool::can_start(Size size) const {
  if (size == kSmall) return true;
  return running_[kMedium] + running_[kHuge] <= threads_ &&
         (size == kMedium || running_[kHuge] < threads_);
}

void WorkPool::work() {
  std::unique_lock lock(mutex_);
  const auto ready = [&] { return !queue_.empty() && can_start(queue_.begin()->first.first); };
  while (true) {
    changed_.wait(lock, [&] { return stopping_ || ready(); });
    if (stopping_) return;
    auto node = queue_.extract(queue_.begin());
    const Size size = node.key().first;
    ++running_[size];
    if (ready()) changed_.notify_one();
    lock.unlock();
    node.mapped()();
    node = {};
    lock.lock();
    --running_[size];
  }
}

}  // namespace mipstream::server

// Runs decode jobs on worker threads, for a device that cannot, and turns them into uploads.
#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "client/backend/backend.h"
#include "client/cpu/tile_worker.h"

namespace mipstream::client {

class DecodeThreads {
 public:
  static constexpr uint32_t kParentPoolBytes = 8 << 20;

  struct Outcome {
    uint64_t ticket = 0;
    Status status;
    Upload upload;  // names no image if the job only rebuilt a parent
  };

  // The threads start with the first job.
  explicit DecodeThreads(unsigned threads) : thread_count_(threads) {}
  ~DecodeThreads();

  // Sorted by wave.
  void submit(std::vector<DecodeJob> jobs);
  // Finished jobs in the order of submission, while their uploads fit in the limits. The first may
  // exceed `texels`.
  std::vector<Outcome> take(uint64_t texels, size_t jobs, uint64_t staging_bytes);
  // Of the jobs that have not been taken.
  uint64_t texels_under_way() const { return texels_under_way_; }

 private:
  struct Entry {
    DecodeJob job;
    bool starts_wave = false;
    bool done = false;
    Outcome outcome;
  };

  void work();
  bool can_start() const;
  Status run(const DecodeJob& job, TileWorker& worker, TileBuffer& scratch, Image& blocks);

  unsigned thread_count_;
  uint64_t texels_under_way_ = 0;
  std::unique_ptr<uint8_t[]> parent_pool_;
  std::vector<std::thread> threads_;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Entry> entries_;
  size_t started_ = 0;  // of entries_
  size_t running_ = 0;
  bool stopping_ = false;
};

}  // namespace mipstream::client

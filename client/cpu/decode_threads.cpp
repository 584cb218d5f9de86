#include "client/cpu/decode_threads.h"

#include <sched.h>

namespace mipstream::client {
namespace {

// A batch thread does not preempt the thread that wakes it, which is the host's render thread.
void yield_to_render_thread() {
#ifdef SCHED_BATCH
  const sched_param no_priority{};
  pthread_setschedparam(pthread_self(), SCHED_BATCH, &no_priority);
#endif
}

}  // namespace

DecodeThreads::~DecodeThreads() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void DecodeThreads::submit(std::vector<DecodeJob> jobs) {
  if (jobs.empty()) return;
  if (!parent_pool_) parent_pool_ = std::make_unique_for_overwrite<uint8_t[]>(kParentPoolBytes);
  while (threads_.size() < thread_count_) threads_.emplace_back([this] { work(); });
  {
    const std::lock_guard lock(mutex_);
    std::optional<uint32_t> wave;
    for (DecodeJob& job : jobs) {
      texels_under_way_ += uint64_t{job.width} * job.height;
      const bool starts_wave = std::exchange(wave, job.wave) != job.wave;
      entries_.push_back({std::move(job), starts_wave});
    }
  }
  changed_.notify_all();
}

std::vector<DecodeThreads::Outcome> DecodeThreads::take(uint64_t texels, size_t jobs,
                                                        uint64_t staging_bytes) {
  std::vector<Outcome> outcomes;
  const std::lock_guard lock(mutex_);
  for (uint64_t uploaded = 0; !entries_.empty() && entries_.front().done && uploaded < texels;) {
    Entry& entry = entries_.front();
    const Image& blocks = entry.outcome.upload.blocks;
    const uint64_t staged = staged_bytes(blocks.bytes.size());
    if (staged > staging_bytes || outcomes.size() == jobs) break;
    staging_bytes -= staged;
    uploaded += uint64_t{blocks.width} * blocks.height;
    texels_under_way_ -= uint64_t{entry.job.width} * entry.job.height;
    outcomes.push_back(std::move(entry.outcome));
    entries_.pop_front();
    --started_;
  }
  return outcomes;
}

bool DecodeThreads::can_start() const {
  return started_ < entries_.size() && (running_ == 0 || !entries_[started_].starts_wave);
}

void DecodeThreads::work() {
  yield_to_render_thread();
  TileWorker worker;
  TileBuffer scratch;
  std::unique_lock lock(mutex_);
  for (;;) {
    changed_.wait(lock, [this] { return stopping_ || can_start(); });
    if (stopping_) return;
    // A deque keeps its elements in place as its ends change.
    Entry& entry = entries_[started_++];
    ++running_;
    if (can_start()) changed_.notify_one();
    lock.unlock();
    Outcome outcome{entry.job.ticket, {}, {entry.job.target}};
    try {
      outcome.status = run(entry.job, worker, scratch, outcome.upload.blocks);
    } catch (const std::bad_alloc&) {
      outcome.status = Error{ErrorCode::kTooLarge, "out of memory"};
    }
    entry.job.payload_owner.reset();
    lock.lock();
    entry.outcome = std::move(outcome);
    entry.done = true;
    --running_;
  }
}

Status DecodeThreads::run(const DecodeJob& job, TileWorker& worker, TileBuffer& scratch,
                          Image& blocks) {
  const Recipe& recipe = job.recipe;
  const auto pooled = [&](const PooledTile& tile) {
    return MutableImageView{&parent_pool_[tile.offset], tile.width, tile.height,
                            traits(recipe.coded_format).row_bytes(tile.width), recipe.coded_format};
  };
  const ParentTile parent =
      job.parent ? ParentTile{pooled(*job.parent), job.parent_x, job.parent_y} : ParentTile{};
  const MutableImageView texels = job.keep_offset
                                      ? pooled({*job.keep_offset, job.width, job.height})
                                      : scratch.view(job.width, job.height, recipe.coded_format);
  MIPSTREAM_TRY(worker.decode(recipe.codec, job.payload, parent, texels));
  if (job.target.image == 0) return {};
  blocks = Image(job.width, job.height, recipe.image_format);
  return worker.convert(texels, blocks.mutable_view(), recipe.effort, recipe.srgb);
}

}  // namespace mipstream::client

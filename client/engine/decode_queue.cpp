#include "client/engine/decode_queue.h"

#include <algorithm>

namespace mipstream::client {
namespace {

// A tail is seven jobs of few texels, so texels alone would not bound a frame's time.
constexpr int64_t kJobsAFrame = 320;

// An edge tile fills whole blocks of its page.
Image padded_to_blocks(Image blocks) {
  const FormatTraits& layout = traits(blocks.format);
  blocks.width = layout.block_columns(blocks.width) * layout.block_width;
  blocks.height = layout.block_rows(blocks.height) * layout.block_height;
  return blocks;
}

}  // namespace

DecodeQueue::DecodeQueue(Backend& backend, uint64_t frame_texels, unsigned threads)
    : backend_(backend),
      frame_texels_(std::min<uint64_t>(frame_texels, INT32_MAX)),
      gpu_planner_(backend.traits().parent_pool_bytes),
      threads_(threads) {}

std::vector<DecodeQueue::Ended> DecodeQueue::collect(const Progress& progress, Batch& batch) {
  std::vector<Ended> ended;
  for (const DecodeFailure& failure : progress.failures)
    end_job(failure.ticket, failure.error, ended);
  for (; !on_device_.empty() && on_device_.front().first <= progress.finished;
       on_device_.pop_front()) {
    end_job(on_device_.front().second, {}, ended);
  }

  gpu_room_ = backend_.room();
  for (DecodeThreads::Outcome& outcome :
       threads_.take(frame_texels_, 2 * kJobsAFrame, gpu_room_.staging_bytes)) {
    const auto task = tasks_.find(outcome.ticket);
    Upload& upload = outcome.upload;
    if (task != tasks_.end() && outcome.status.ok() && upload.target.image != 0) {
      if (task->second.input.into_pool) upload.blocks = padded_to_blocks(std::move(upload.blocks));
      gpu_room_.staging_bytes -= staged_bytes(upload.blocks.bytes.size());
      batch.uploads.push_back(std::move(upload));
    }
    end_job(outcome.ticket, outcome.status, ended);
  }
  // What waits for the threads can no longer be reordered, so only a frame's worth may.
  texels_left_ =
      static_cast<int64_t>(frame_texels_) - static_cast<int64_t>(threads_.texels_under_way());
  jobs_left_ = kJobsAFrame;
  return ended;
}

void DecodeQueue::end_job(Ticket ticket, const Status& status, std::vector<Ended>& ended) {
  const auto found = tasks_.find(ticket);
  if (found == tasks_.end()) return;
  Task& task = found->second;
  if (status.ok() && (--task.running > 0 || task.planned < task.input.tiles.size())) return;
  ended.push_back({ticket, status});
  tasks_.erase(found);
}

DecodeQueue::Ticket DecodeQueue::add(DecodeTask task) {
  const bool on_gpu = backend_.can_decode(task.recipe);
  tasks_[++last_ticket_] = {std::move(task), on_gpu};
  waiting_.push_back(last_ticket_);
  return last_ticket_;
}

void DecodeQueue::advance() {
  while (!waiting_.empty()) {
    const auto task = tasks_.find(waiting_.front());
    if (task == tasks_.end() || task->second.planned == task->second.input.tiles.size()) {
      waiting_.pop_front();
    } else if (jobs_left_ <= 0 || texels_left_ <= 0 || !plan_next_tile(task->first, task->second)) {
      return;
    }
  }
}

bool DecodeQueue::plan_next_tile(Ticket ticket, Task& task) {
  const DecodeTask& input = task.input;
  const TilePlacement& next = input.tiles[task.planned];
  JobPlanner& planner = task.on_gpu ? gpu_planner_ : cpu_planner_;
  Room unlimited{UINT32_MAX, UINT64_MAX};
  const size_t jobs_before = planner.job_count();
  const uint64_t texels =
      planner.add({input.texture_id, input.texture, next.tile, input.recipe, next.target, ticket},
                  task.on_gpu ? gpu_room_ : unlimited);
  if (texels == 0) return false;
  const size_t jobs = planner.job_count() - jobs_before;
  ++task.planned;
  task.running += jobs;
  jobs_left_ -= static_cast<int64_t>(jobs);
  texels_left_ -= static_cast<int64_t>(texels);
  (task.on_gpu ? texels_on_gpu_ : texels_on_cpu_) += texels;
  return true;
}

void DecodeQueue::finish_frame(Batch& batch) {
  batch.decodes = gpu_planner_.take_jobs();
  for (const DecodeJob& job : batch.decodes) on_device_.emplace_back(batch.serial, job.ticket);
  threads_.submit(cpu_planner_.take_jobs());
}

void DecodeQueue::forget_parents(uint32_t texture_id) {
  gpu_planner_.forget(texture_id);
  cpu_planner_.forget(texture_id);
}

}  // namespace mipstream::client

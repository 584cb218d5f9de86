// Feeds tiles to the device's decoder or to CPU threads under the frame's work budget, and says
// when each task's tiles are all in their images.
#pragma once

#include <deque>
#include <map>

#include "client/cpu/decode_threads.h"
#include "client/jobs/job_planner.h"

namespace mipstream::client {

struct TilePlacement {
  TileId tile;
  ImagePoint target;
};

struct DecodeTask {
  uint32_t texture_id = 0;
  const CodedTexture* texture = nullptr;  // which keeps the chunks until the task ends
  Recipe recipe;
  std::vector<TilePlacement> tiles;
  bool into_pool = false;
};

class DecodeQueue {
 public:
  using Ticket = uint64_t;
  struct Ended {
    Ticket ticket;
    Status status;
  };

  DecodeQueue(Backend& backend, uint64_t frame_texels, unsigned threads);

  // Starts a frame: puts what the CPU decoded in the batch, and returns the tasks that ended.
  std::vector<Ended> collect(const Progress& progress, Batch& batch);
  // Whether this frame would start on another task.
  bool has_room() const { return waiting_.empty() && jobs_left_ > 0 && texels_left_ > 0; }
  // Tickets count up.
  Ticket add(DecodeTask task);
  // No more of its blocks reach the image after this frame's batch.
  void cancel(Ticket ticket) { tasks_.erase(ticket); }
  // Plans what fits of the tasks that were added.
  void advance();
  void finish_frame(Batch& batch);
  void forget_parents(uint32_t texture_id);

  uint64_t texels_on_gpu() const { return texels_on_gpu_; }
  uint64_t texels_on_cpu() const { return texels_on_cpu_; }

 private:
  struct Task {
    DecodeTask input;
    bool on_gpu = false;
    size_t planned = 0;  // tiles
    size_t running = 0;  // jobs
  };

  bool plan_next_tile(Ticket ticket, Task& task);
  void end_job(Ticket ticket, const Status& status, std::vector<Ended>& ended);

  Backend& backend_;
  uint64_t frame_texels_;
  JobPlanner gpu_planner_;
  JobPlanner cpu_planner_{DecodeThreads::kParentPoolBytes};
  DecodeThreads threads_;

  std::map<Ticket, Task> tasks_;
  std::deque<Ticket> waiting_;                         // with tiles still to plan
  std::deque<std::pair<uint64_t, Ticket>> on_device_;  // each job's batch and task
  Ticket last_ticket_ = 0;

  Room gpu_room_;
  int64_t texels_left_ = 0;
  int64_t jobs_left_ = 0;
  uint64_t texels_on_gpu_ = 0;
  uint64_t texels_on_cpu_ = 0;
};

}  // namespace mipstream::client

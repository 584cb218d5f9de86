// Picks each part's mode by cost.
#pragma once

#include <memory>
#include <vector>

#include "common/core/tile_codec.h"
#include "common/gst/encoder/encoder.h"
#include "common/gst/encoder/modes.h"

namespace mipstream::gst {

// The squared error that one bit is worth.
float lambda_of(float quality);

class Planner {
 public:
  // The model outlives the planner.
  explicit Planner(const EncodeModel& model) : model_(model) {}

  // Part `index` of a tile of RGBA8 texels, or of blocks if the settings are lossless. The plan
  // lasts until the next call.
  Plan& plan(ImageView source, size_t index, const EncodeSettings& settings, Modes modes);
  // Its bits, plus its error in bits' worth.
  double cost() const { return best_cost_; }

 private:
  void plan_lossy(ImageView texels, size_t index, const EncodeSettings& settings, Modes modes);
  void offer_finished_blocks(ImageView texels, size_t index, const EncodeSettings& settings);
  void offer_exact(ImageView blocks, size_t index, double error);
  // Keeps the trial if it beats the best so far, and returns its cost.
  double offer(double error);

  const EncodeModel& model_;
  std::unique_ptr<Plan> best_ = std::make_unique<Plan>();
  std::unique_ptr<Plan> trial_ = std::make_unique<Plan>();
  std::unique_ptr<Plan> start_ = std::make_unique<Plan>();  // what plan_means() left
  double best_cost_ = 0;
  float lambda_ = 1;
  std::vector<SourceBlock> blocks_;
  std::array<PerBlock<int>, 3> means_ = {};
};

}  // namespace mipstream::gst

#include "server/transcode/quality_search.h"

#include <algorithm>
#include <cmath>

namespace mipstream::transcode {
namespace {

constexpr float kLowest = 1;
constexpr float kHighest = 100;
// A bracket this narrow holds a jump of the measure.
constexpr float kResolution = 0.01F;
constexpr int kMaxBracketedTrials = 14;

}  // namespace

void QualitySearch::report(double measure) {
  const Trial trial = {*next_, measure - tolerance_ / 2};
  next_.reset();
  if (std::abs(trial.miss) <= tolerance_ / 2) return;
  (trial.miss < 0 ? below_ : above_) = trial;
  const float low = below_ ? below_->quality : kLowest;
  const float high = above_ ? above_->quality : kHighest;
  const bool bracketed = below_ && above_;
  if (high - low <= (bracketed ? kResolution : 0)) return;
  if (bracketed && ++trials_ > kMaxBracketedTrials) return;

  bool stalled = false;
  if (last_) {
    const double secant = (trial.miss - last_->miss) / (trial.quality - last_->quality);
    // Where the measure is flat, take ever longer steps.
    slope_ = std::isfinite(secant) && secant > slope_ / 4 ? secant : slope_ / 4;
    stalled = !(std::abs(trial.miss) < std::abs(last_->miss));
  }
  last_ = trial;
  const double step =
      std::copysign(std::max<double>(std::abs(trial.miss / slope_), kResolution / 2), -trial.miss);
  const auto guess = static_cast<float>(std::clamp<double>(trial.quality + step, low, high));
  next_ = bracketed && (stalled || guess <= low || guess >= high) ? (low + high) / 2 : guess;
}

}  // namespace mipstream::transcode

// Timing, and the arithmetic that compares curves.
#pragma once

#include <functional>
#include <vector>

#include "common/core/result.h"

namespace mipstream::bench {

using Job = std::function<Status()>;

// Each job's best time on this thread's CPU clock, in seconds. The jobs take turns, so that a busy
// neighbour slows them alike.
Result<std::vector<double>> best_seconds(const std::vector<Job>& jobs, int rounds);

// These skip NaNs, and give NaN for nothing.
double mean(const std::vector<double>& values);
double geometric_mean(const std::vector<double>& values);

// One setting of a codec on one image.
struct RatePoint {
  double bits = 0;      // a texel of level 0
  double fidelity = 0;  // higher is better, and near linear in log(bits): PSNR, or -log(SSIMULACRA)
};

// Interpolates log size between the cheapest points on either side. NaN outside the curve.
double bits_at(std::vector<RatePoint> curve, double fidelity);

}  // namespace mipstream::bench

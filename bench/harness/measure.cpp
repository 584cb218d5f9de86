#include "bench/harness/measure.h"

#include <algorithm>
#include <cmath>
#include <ctime>

namespace mipstream::bench {
namespace {

double thread_seconds() {
  timespec now = {};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return static_cast<double>(now.tv_sec) + static_cast<double>(now.tv_nsec) * 1e-9;
}

}  // namespace

Result<std::vector<double>> best_seconds(const std::vector<Job>& jobs, int rounds) {
  std::vector<double> best(jobs.size(), HUGE_VAL);
  for (int round = 0; round < rounds; ++round) {
    for (size_t index = 0; index < jobs.size(); ++index) {
      const double start = thread_seconds();
      MIPSTREAM_TRY(jobs[index]());
      best[index] = std::min(best[index], thread_seconds() - start);
    }
  }
  return best;
}

double mean(const std::vector<double>& values) {
  double sum = 0;
  double count = 0;
  for (const double value : values) {
    if (std::isnan(value)) continue;
    sum += value;
    ++count;
  }
  return count == 0 ? NAN : sum / count;
}

double geometric_mean(const std::vector<double>& values) {
  std::vector<double> logs(values.size());
  std::ranges::transform(values, logs.begin(), [](double value) { return std::log(value); });
  return std::exp(mean(logs));
}

double bits_at(std::vector<RatePoint> curve, double fidelity) {
  std::ranges::sort(curve, {}, &RatePoint::bits);
  const auto above = std::ranges::find_if(
      curve, [&](const RatePoint& point) { return point.fidelity >= fidelity; });
  if (above == curve.end()) return NAN;
  if (above == curve.begin()) return above->fidelity == fidelity ? above->bits : NAN;
  const RatePoint& below = *(above - 1);
  if (std::isinf(above->fidelity)) return above->bits;
  return below.bits * std::pow(above->bits / below.bits,
                               (fidelity - below.fidelity) / (above->fidelity - below.fidelity));
}

}  // namespace mipstream::bench

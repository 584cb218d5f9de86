#include "common/metrics/ssim.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace mipstream {
namespace {

// Doubles, since a variance is the small difference of two large means.
using Row = std::vector<double>;
enum Moment : uint8_t { kA, kB, kSquares, kProduct, kMoments };

Row window_for(uint32_t side) {
  Row weights(std::min(11U, side));
  double total = 0;
  for (size_t tap = 0; tap < weights.size(); ++tap) {
    const double distance = tap - (weights.size() - 1) / 2.0;
    total += weights[tap] = std::exp(-distance * distance / (2 * 1.5 * 1.5));
  }
  for (double& weight : weights) weight /= total;
  return weights;
}

void add_scaled(const double* from, double weight, Row& to) {
  for (size_t at = 0; at < to.size(); ++at) to[at] += weight * from[at];
}

double similarity(const double* moments) {
  constexpr double kMeanFloor = 0.01 * 0.01;
  constexpr double kVarianceFloor = 0.03 * 0.03;
  const double product = moments[kA] * moments[kB];
  const double squares = moments[kA] * moments[kA] + moments[kB] * moments[kB];
  return (2 * product + kMeanFloor) * (2 * (moments[kProduct] - product) + kVarianceFloor) /
         ((squares + kMeanFloor) * (moments[kSquares] - squares + kVarianceFloor));
}

}  // namespace

double ssim(Metric metric, ImageView original, ImageView copy) {
  const Row across = window_for(copy.width);
  const Row down = window_for(copy.height);
  const size_t channels = metric_channels(metric);
  const size_t stride = channels * kMoments;
  const size_t places = copy.width - across.size() + 1;
  // Stops are signed, and the means' term wants values that are not.
  const double offset = metric == Metric::kLogRgb ? 14 : 0;

  std::vector<float> a(size_t{copy.width} * 4);
  std::vector<float> b(a.size());
  Row moments(copy.width * stride);
  std::vector<Row> recent(down.size());
  Row means;
  double total = 0;
  for (uint32_t y = 0; y < copy.height; ++y) {
    metric_values(metric, original, y, false, a.data());
    metric_values(metric, copy, y, true, b.data());
    for (size_t x = 0; x < copy.width; ++x) {
      for (size_t channel = 0; channel < channels; ++channel) {
        double* const moment = &moments[x * stride + channel * kMoments];
        moment[kA] = a[4 * x + channel] + offset;
        moment[kB] = b[4 * x + channel] + offset;
        moment[kSquares] = moment[kA] * moment[kA] + moment[kB] * moment[kB];
        moment[kProduct] = moment[kA] * moment[kB];
      }
    }
    Row& blurred = recent[y % down.size()];
    blurred.assign(places * stride, 0);
    for (size_t tap = 0; tap < across.size(); ++tap) {
      add_scaled(&moments[tap * stride], across[tap], blurred);
    }
    if (y + 1 < down.size()) continue;
    means.assign(blurred.size(), 0);
    for (size_t tap = 0; tap < down.size(); ++tap) {
      add_scaled(recent[(y + 1 + tap) % down.size()].data(), down[tap], means);
    }
    for (size_t at = 0; at < means.size(); at += kMoments) total += similarity(&means[at]);
  }
  return total / static_cast<double>(places * channels * (copy.height - down.size() + 1));
}

}  // namespace mipstream

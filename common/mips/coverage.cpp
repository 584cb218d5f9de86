#include "common/mips/coverage.h"

#include <cmath>
#include <numeric>

#include "common/core/samples.h"

namespace mipstream {
namespace {

// From 0 to 1 the bits of a half are in the order of its value, as a unorm's are.
template <typename Samples>
uint32_t least_passing(float cutoff) {
  const uint32_t nearest = Samples::sample_of(cutoff);
  return std::clamp<uint32_t>(nearest + (Samples::value_of(nearest) < cutoff ? 1 : 0), 1,
                              Samples::kOne);
}

}  // namespace

CoverageCounter::CoverageCounter(const AlphaTest& test, Format format) : channel_(test.channel) {
  with_samples(format, [&]<typename Samples>(Samples) {
    cutoff_ = least_passing<Samples>(test.cutoff);
    counts_.resize(Samples::kOne + 1);
  });
}

void CoverageCounter::add(ImageView texels) {
  for_each_texel(texels, [&]<typename Samples>(Samples, const typename Samples::Texel& texel) {
    const auto sample = texel[channel_];
    ++counts_[sample <= Samples::kOne ? sample : Samples::value_of(sample) > 0 ? Samples::kOne : 0];
  });
  texels_ += uint64_t{texels.width} * texels.height;
}

double CoverageCounter::coverage() const {
  return std::accumulate(counts_.begin() + cutoff_, counts_.end(), 0.0) / texels_;
}

uint32_t CoverageCounter::threshold_for(double wanted) const {
  uint32_t best = cutoff_;
  // Of equally good thresholds, the one that bends least.
  std::pair<double, int> least = {HUGE_VAL, 0};
  uint64_t passing = 0;
  for (uint32_t threshold = counts_.size() - 1; threshold > 0; --threshold) {
    passing += counts_[threshold];
    const std::pair miss = {std::abs(passing - wanted * texels_),
                            std::abs(static_cast<int>(threshold - cutoff_))};
    if (miss < least) {
      least = miss;
      best = threshold;
    }
  }
  return best;
}

void keep_coverage(MutableImageView texels, const AlphaTest& test, uint32_t threshold) {
  const uint32_t cutoff = with_samples(texels.format, [&]<typename Samples>(Samples) {
    return least_passing<Samples>(test.cutoff);
  });
  if (cutoff == threshold) return;
  change_texels(texels, [&]<typename Samples>(Samples, typename Samples::Texel& texel) {
    auto& sample = texel[test.channel];
    if (sample >= Samples::kOne) return;
    const float value = Samples::value_of(sample);
    const float from = Samples::value_of(threshold);
    const float to = Samples::value_of(cutoff);
    if (sample < threshold) {
      sample = std::min<uint32_t>(Samples::sample_of(value * to / from), cutoff - 1);
    } else {
      sample = Samples::sample_of(to + (value - from) * (1 - to) / (1 - from));
    }
    if (test.channel == 0) texel[1] = texel[2] = sample;
  });
}

}  // namespace mipstream

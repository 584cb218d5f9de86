// Averaging blurs a cut-out's alpha, so that under an alpha test leaves thin out with distance.
// This bends each level's values until as many texels pass the test as on level 0.
#pragma once

#include <vector>

#include "common/core/image.h"

namespace mipstream {

// A texel passes if its `channel` is at least `cutoff`, which lies strictly between 0 and 1.
struct AlphaTest {
  uint32_t channel = 3;  // or 0 for a mask, whose G and B follow R
  float cutoff = 0.5F;
};

// Counts the values of one level, a part at a time.
class CoverageCounter {
 public:
  CoverageCounter(const AlphaTest& test, Format format);

  void add(ImageView texels);
  // The fraction that passes.
  double coverage() const;
  // The sample from which on that fraction of the texels lies, as nearly as possible.
  uint32_t threshold_for(double wanted) const;

 private:
  uint32_t channel_;
  uint32_t cutoff_;
  std::vector<uint64_t> counts_;  // by sample, from 0 to 1
  uint64_t texels_ = 0;
};

// Moves `threshold` to the cutoff, and the other values in proportion. 0 and 1 stay.
void keep_coverage(MutableImageView texels, const AlphaTest& test, uint32_t threshold);

}  // namespace mipstream

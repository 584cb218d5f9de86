// How far one image is from another, in the terms that suit its role.
#pragma once

#include <array>
#include <string_view>

#include "common/core/image.h"
#include "common/core/texture_info.h"

namespace mipstream {

enum class Metric : uint8_t {
  kRgb,
  kPremultiplied,  // RGB times alpha, and alpha
  kWorstChannel,   // of all four
  kRed,
  // RGB of the two unit vectors. The second image's Z is rebuilt from X and Y, as a shader does.
  kNormal,
  // log2 of RGB against a peak of one stop. Values below 2^-14, the least normal half, count as it.
  kLogRgb,
};

// The one that `encode --psnr` aims at.
Metric metric_for(Role role, Format format);
// For people: "worst channel".
std::string_view metric_name(Metric metric);

// The errors of parts add up to that of the whole.
struct ErrorSum {
  std::array<double, 4> squared = {};  // by channel, against a peak of 1
  double radians = 0;                  // of kNormal
  uint64_t texels = 0;

  ErrorSum& operator+=(const ErrorSum& other);
  // Over no more than the first `channels`. Infinite for no error.
  double psnr(Metric metric, uint32_t channels = 4) const;
  double mean_degrees() const;
};

// The views have one size. Each is RGBA8, RGBA16 or RGBA16F.
ErrorSum measure_error(Metric metric, ImageView original, ImageView copy);

// A row's texels as four values each, in which `metric` takes differences.
void metric_values(Metric metric, ImageView image, uint32_t y, bool is_copy, float* values);
uint32_t metric_channels(Metric metric);

}  // namespace mipstream

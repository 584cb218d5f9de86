// The sRGB curve, without std::pow, whose last bit differs between libraries and CPUs.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

namespace mipstream {

// Both take and give 0 to 1.
double srgb_to_linear(double coded);
double linear_to_srgb(double linear);

// 16-bit sRGB codes to linear light and back. Every code survives the round trip.
class Srgb16 {
 public:
  static const Srgb16& tables();

  float value_of(uint16_t code) const { return linear_[code]; }
  uint16_t sample_of(float linear) const {
    const float place = std::sqrt(std::min(linear, 1.0F)) * kSteps;
    const auto step = static_cast<uint32_t>(place);
    const float part = place - static_cast<float>(step);
    // NOLINTNEXTLINE(bugprone-incorrect-roundings): never negative, and lround is a slow call
    return static_cast<uint16_t>(codes_[step] + (codes_[step + 1] - codes_[step]) * part + 0.5F);
  }

 private:
  static constexpr uint32_t kSteps = 4096;

  Srgb16();

  std::array<float, 1 << 16> linear_;
  // By the square root of the light, against which the curve is nearly straight.
  std::array<float, kSteps + 2> codes_;
};

}  // namespace mipstream

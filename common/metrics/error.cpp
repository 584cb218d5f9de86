#include "common/metrics/error.h"

#include <cmath>
#include <numbers>
#include <numeric>

#include "common/core/normals.h"

namespace mipstream {
namespace {

// By a series, since a search's result must not depend on the last bit of the system's log2.
float stops_of(float value) {
  const auto bits = std::bit_cast<uint32_t>(std::max(value, 0x1p-14F));
  const auto mantissa = std::bit_cast<float>((bits & 0x7FFFFF) | 0x3F800000);
  const float ratio = (mantissa - 1) / (mantissa + 1);
  float series = 0;
  for (const float odd : {11.0F, 9.0F, 7.0F, 5.0F, 3.0F, 1.0F})
    series = series * ratio * ratio + 1 / odd;
  return static_cast<float>(static_cast<int>(bits >> 23) - 127) +
         2 * std::numbers::log2e_v<float> * ratio * series;
}

// The commonest case, exactly and in a form that compilers vectorise.
void add_byte_errors(const uint8_t* a, const uint8_t* b, size_t width, ErrorSum& sum) {
  constexpr size_t kRun = 1 << 16;
  for (size_t first = 0; first < width; first += kRun) {
    std::array<uint32_t, 4> run = {};
    for (size_t x = first; x < std::min(width, first + kRun); ++x) {
      for (size_t channel = 0; channel < 4; ++channel) {
        const int difference = a[4 * x + channel] - b[4 * x + channel];
        run[channel] += difference * difference;
      }
    }
    for (size_t channel = 0; channel < 4; ++channel) sum.squared[channel] += run[channel] / 65025.0;
  }
}

}  // namespace

Metric metric_for(Role role, Format format) {
  switch (role) {
    case Role::kNormal:
      return Metric::kNormal;
    case Role::kData:
      return Metric::kWorstChannel;
    case Role::kMask:
      return Metric::kRed;
    default:
      return format == Format::kRgba16f ? Metric::kLogRgb : Metric::kRgb;
  }
}

std::string_view metric_name(Metric metric) {
  constexpr auto kNames = std::to_array<std::string_view>(
      {"RGB", "premultiplied RGBA", "worst channel", "one channel", "unit vectors", "log2 RGB"});
  return kNames.at(static_cast<size_t>(metric));
}

uint32_t metric_channels(Metric metric) {
  if (metric == Metric::kRed) return 1;
  return metric == Metric::kPremultiplied || metric == Metric::kWorstChannel ? 4 : 3;
}

ErrorSum& ErrorSum::operator+=(const ErrorSum& other) {
  for (size_t channel = 0; channel < 4; ++channel) squared[channel] += other.squared[channel];
  radians += other.radians;
  texels += other.texels;
  return *this;
}

double ErrorSum::psnr(Metric metric, uint32_t channels) const {
  // Two channels give all three of a normal.
  const uint32_t count =
      metric == Metric::kNormal ? 3 : std::min(channels, metric_channels(metric));
  const double error = metric == Metric::kWorstChannel
                           ? *std::max_element(squared.begin(), squared.begin() + count)
                           : std::accumulate(squared.begin(), squared.begin() + count, 0.0) / count;
  return error == 0 ? HUGE_VAL : 10 * std::log10(static_cast<double>(texels) / error);
}

double ErrorSum::mean_degrees() const {
  return texels == 0 ? 0 : radians / static_cast<double>(texels) * 180 / std::numbers::pi;
}

void metric_values(Metric metric, ImageView image, uint32_t y, bool is_copy, float* values) {
  const auto convert = [&]<typename Samples>(Samples, typename Samples::Texel texel) {
    for (int channel = 0; channel < 4; ++channel)
      values[channel] = Samples::value_of(texel[channel]);
    if (metric == Metric::kNormal) {
      if (is_copy) texel[2] = 0;
      const Vector3 normal = unit_length(normal_of<Samples>(texel));
      for (int axis = 0; axis < 3; ++axis) values[axis] = normal[axis] / 2 + 0.5F;
    } else if (metric == Metric::kPremultiplied) {
      for (int channel = 0; channel < 3; ++channel) values[channel] *= values[3];
    } else if (metric == Metric::kLogRgb) {
      for (int channel = 0; channel < 3; ++channel) values[channel] = stops_of(values[channel]);
    }
    values += 4;
  };
  for_each_texel(image.window(0, y, image.width, 1), convert);
}

ErrorSum measure_error(Metric metric, ImageView original, ImageView copy) {
  ErrorSum sum = {.texels = uint64_t{original.width} * original.height};
  if (original.format == Format::kRgba8 && copy.format == Format::kRgba8 &&
      (metric == Metric::kRgb || metric == Metric::kWorstChannel || metric == Metric::kRed)) {
    for (uint32_t y = 0; y < copy.height; ++y) {
      add_byte_errors(original.row(y), copy.row(y), copy.width, sum);
    }
    return sum;
  }
  std::vector<float> a(size_t{copy.width} * 4);
  std::vector<float> b(a.size());
  for (uint32_t y = 0; y < copy.height; ++y) {
    metric_values(metric, original, y, false, a.data());
    metric_values(metric, copy, y, true, b.data());
    for (size_t at = 0; at < a.size(); at += 4) {
      std::array<float, 4> squared;
      for (size_t channel = 0; channel < 4; ++channel) {
        const float difference = a[at + channel] - b[at + channel];
        squared[channel] = difference * difference;
        sum.squared[channel] += squared[channel];
      }
      if (metric != Metric::kNormal) continue;
      const float half_chord = std::sqrt(squared[0] + squared[1] + squared[2]);
      sum.radians += 2 * std::asin(std::min(1.0F, half_chord));
    }
  }
  return sum;
}

}  // namespace mipstream

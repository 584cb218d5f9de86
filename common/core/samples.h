// The three kinds of sample that chunks decode to, for code that serves them all. Only basic IEEE
// operations are used, so every CPU gives the same bits.
#pragma once

#include <algorithm>
#include <array>
#include <limits>

#include "common/core/half.h"
#include "common/core/image.h"

namespace mipstream {

template <typename Integer>
struct UnormSamples {
  using Sample = Integer;
  using Texel = std::array<Sample, 4>;
  static constexpr Sample kOne = std::numeric_limits<Sample>::max();

  static float value_of(Sample sample) { return static_cast<float>(sample) * (1.0F / kOne); }
  static Sample sample_of(float value) {
    // NOLINTNEXTLINE(bugprone-incorrect-roundings): never negative, and lround is a slow call
    return static_cast<Sample>(std::clamp(value, 0.0F, 1.0F) * kOne + 0.5F);
  }
};

// Values are finite: NaN reads as 0, and infinity as the largest half.
struct HalfSamples {
  using Sample = uint16_t;
  using Texel = std::array<Sample, 4>;
  static constexpr Sample kOne = kHalfOne;

  static float value_of(Sample sample) {
    if ((sample & 0x7FFF) > 0x7C00) return 0;
    return std::clamp(half_to_float(sample), -kLargestHalf, kLargestHalf);
  }
  static Sample sample_of(float value) {
    return float_to_half(std::clamp(value, -kLargestHalf, kLargestHalf));
  }
};

// Calls `visit` with the samples of kRgba8, kRgba16 or kRgba16f.
template <typename Visit>
auto with_samples(Format format, const Visit& visit) {
  if (format == Format::kRgba8) return visit(UnormSamples<uint8_t>());
  if (format == Format::kRgba16) return visit(UnormSamples<uint16_t>());
  return visit(HalfSamples());
}

template <typename Samples>
typename Samples::Texel texel_at(const uint8_t* row, size_t x) {
  return load_le<typename Samples::Texel>(row + x * sizeof(typename Samples::Texel));
}

// Calls visit(samples, texel) for each texel, in rows.
template <typename Visit>
void for_each_texel(ImageView image, const Visit& visit) {
  with_samples(image.format, [&]<typename Samples>(Samples samples) {
    for (uint32_t y = 0; y < image.height; ++y) {
      for (size_t x = 0; x < image.width; ++x) visit(samples, texel_at<Samples>(image.row(y), x));
    }
  });
}

// Calls change(samples, texel) for each texel, and stores what it leaves there.
template <typename Change>
void change_texels(MutableImageView image, const Change& change) {
  with_samples(image.format, [&]<typename Samples>(Samples samples) {
    for (uint32_t y = 0; y < image.height; ++y) {
      uint8_t* const row = image.row(y);
      for (size_t x = 0; x < image.width; ++x) {
        typename Samples::Texel texel = texel_at<Samples>(row, x);
        change(samples, texel);
        store_le(row + x * sizeof texel, texel);
      }
    }
  });
}

}  // namespace mipstream

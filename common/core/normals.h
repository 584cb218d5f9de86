// Unit vectors in texels: each component's -1 to 1 is stored as 0 to 1.
#pragma once

#include <cmath>

#include "common/core/samples.h"

namespace mipstream {

using Vector3 = std::array<float, 3>;

// As a shader makes it from two channels.
inline Vector3 normal_from_xy(float x, float y) {
  return {x, y, std::sqrt(std::max(0.0F, 1 - x * x - y * y))};
}

// A vector with no length becomes +Z.
inline Vector3 unit_length(const Vector3& vector) {
  const float square = vector[0] * vector[0] + vector[1] * vector[1] + vector[2] * vector[2];
  if (square < 1e-4F) return {0, 0, 1};
  const float scale = 1 / std::sqrt(square);
  return {vector[0] * scale, vector[1] * scale, vector[2] * scale};
}

// It may be off unit length. A B of 0 marks a map of two channels, whose Z is rebuilt.
template <typename Samples>
Vector3 normal_of(const typename Samples::Texel& texel) {
  const auto component = [&](int channel) { return 2 * Samples::value_of(texel[channel]) - 1; };
  if (texel[2] == 0) return normal_from_xy(component(0), component(1));
  return {component(0), component(1), component(2)};
}

template <typename Samples>
void set_normal(typename Samples::Texel& texel, const Vector3& normal) {
  for (int channel = 0; channel < 3; ++channel) {
    texel[channel] = Samples::sample_of(normal[channel] / 2 + 0.5F);
  }
}

// Sets B from R and G.
inline void rebuild_normal_z(MutableImageView image) {
  change_texels(image, []<typename Samples>(Samples, typename Samples::Texel& texel) {
    texel[2] = 0;
    texel[2] = Samples::sample_of(normal_of<Samples>(texel)[2] / 2 + 0.5F);
  });
}

}  // namespace mipstream

// What the camera sees: square textures laid side by side on the ground, and a flight over them.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "common/core/image.h"

namespace mipstream::bench {

inline constexpr uint32_t kViewportWidth = 1920;
inline constexpr uint32_t kViewportHeight = 1080;
inline constexpr uint32_t kFieldTextureSize = 1024;
inline constexpr double kFrameSeconds = 1.0 / 60;

// A pixel of the viewport.
struct Sample {
  float u;
  float v;
  float lod;  // as a trilinear sampler chooses it; negative where level 0 is magnified
};

// What is seen of one texture.
struct Sight {
  uint32_t texture = 0;
  double lod = 0;  // the least
  double u0 = 1;
  double v0 = 1;
  double u1 = 0;
  double v1 = 0;

  uint32_t level() const;
};
using Frame = std::vector<Sight>;  // nearest first

// The camera looks 30° down with a 60° field of view, and flies straight along the middle of the
// field, from its near edge to its far one. It flies as high as it can while a fifth of the
// textures still come to need level 0.
class Field {
 public:
  explicit Field(uint32_t textures);

  // `along` runs from 0 to 1.
  Frame frame(double along) const;
  // By texture, for every fourth pixel each way.
  std::vector<std::vector<Sample>> samples(double along) const;

 private:
  template <typename Visit>
  void cast(double along, uint32_t step, const Visit& visit) const;

  uint32_t textures_;
  uint32_t columns_;
  double height_ = 0;
};

// How many textures need each level as their finest, at some time.
std::vector<uint32_t> finest_level_counts(const std::vector<Frame>& frames);

// Of the pixels drawn from a chain whose finest resident level is `first_level`, against those
// drawn from the exact one. `resident` starts at that level; with none, the texture is mid grey.
double squared_frame_error(std::span<const Sample> samples, std::span<const Image> exact,
                           std::span<const Image> resident, uint32_t first_level);

}  // namespace mipstream::bench

#include "bench/stream/field.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <map>
#include <numbers>

namespace mipstream::bench {
namespace {

constexpr double kPitch = std::numbers::pi / 6;
constexpr double kFocalPixels = kViewportHeight / 2.0 * std::numbers::sqrt3;
constexpr uint32_t kLevels = std::bit_width(kFieldTextureSize);

using Colour = std::array<double, 3>;

void add_bilinear(const Image& level, const Sample& sample, double weight, Colour& sum) {
  const double x = sample.u * level.width - 0.5;
  const double y = sample.v * level.height - 0.5;
  for (int corner = 0; corner < 4; ++corner) {
    const double column = std::floor(x) + (corner & 1);
    const double row = std::floor(y) + (corner >> 1);
    const double share = weight * (1 - std::abs(x - column)) * (1 - std::abs(y - row));
    const uint8_t* texel = level.view().row(std::clamp<double>(row, 0, level.height - 1)) +
                           4 * static_cast<size_t>(std::clamp<double>(column, 0, level.width - 1));
    for (int channel = 0; channel < 3; ++channel) sum[channel] += share * texel[channel];
  }
}

Colour trilinear(std::span<const Image> levels, uint32_t first_level, const Sample& sample) {
  if (levels.empty()) return {128, 128, 128};
  const double lod = std::clamp<double>(sample.lod - first_level, 0, levels.size() - 1);
  const auto finer = static_cast<size_t>(lod);
  Colour colour = {};
  add_bilinear(levels[finer], sample, 1 - (lod - finer), colour);
  if (lod > finer) add_bilinear(levels[finer + 1], sample, lod - finer, colour);
  return colour;
}

}  // namespace

uint32_t Sight::level() const {
  return static_cast<uint32_t>(std::clamp<double>(lod, 0, kLevels - 1));
}

// Twice as long as wide, with an even number of columns. A texture is one unit a side.
Field::Field(uint32_t textures)
    : textures_(textures),
      columns_(2 * std::max<uint32_t>(1, std::lround(std::sqrt(textures / 8.0)))) {
  for (int hundredths = 200; hundredths >= 10; hundredths -= 2) {
    height_ = hundredths / 100.0;
    std::vector<Frame> frames;
    for (int step = 0; step <= 64; ++step) frames.push_back(frame(step / 64.0));
    if (finest_level_counts(frames)[0] * 5 >= textures) return;
  }
}

template <typename Visit>
void Field::cast(double along, uint32_t step, const Visit& visit) const {
  const uint32_t rows = (textures_ + columns_ - 1) / columns_;
  // The ground under the viewport's lower edge is on the first row, and at the end on the last.
  const double camera =
      along * (rows - 0.5) - height_ * std::tan(std::numbers::pi / 2 - 2 * kPitch);
  for (uint32_t y = step / 2; y < kViewportHeight; y += step) {
    const double down = y - kViewportHeight / 2.0;
    const double fall = kFocalPixels * std::sin(kPitch) + down * std::cos(kPitch);
    if (fall <= 0) continue;
    // Ground units for each pixel across the screen, and ahead for each pixel up it.
    const double across = height_ / fall;
    const double ahead = across * kFocalPixels / fall;
    const double z = camera + across * (kFocalPixels * std::cos(kPitch) - down * std::sin(kPitch));
    if (z < 0 || z >= rows) continue;
    for (uint32_t x = step / 2; x < kViewportWidth; x += step) {
      const double right = across * (x - kViewportWidth / 2.0);
      const double column = right + columns_ / 2.0;
      if (column < 0 || column >= columns_) continue;
      const uint32_t texture = static_cast<uint32_t>(z) * columns_ + static_cast<uint32_t>(column);
      const double sideways = right * std::cos(kPitch) / fall;
      const double units = std::max(across, std::sqrt(ahead * ahead + sideways * sideways));
      if (texture >= textures_) continue;
      visit(texture, Sample{static_cast<float>(column - std::floor(column)),
                            static_cast<float>(z - std::floor(z)),
                            std::log2(static_cast<float>(units * kFieldTextureSize))});
    }
  }
}

Frame Field::frame(double along) const {
  Frame sights(textures_, {.lod = HUGE_VAL});
  cast(along, 8, [&](uint32_t texture, const Sample& sample) {
    Sight& sight = sights[texture];
    // The part of the texture that the sample's 8×8 pixels cover.
    const double reach = 4.0 * std::exp2(sample.lod) / kFieldTextureSize;
    sight = {texture,
             std::min<double>(sight.lod, sample.lod),
             std::clamp(sample.u - reach, 0.0, sight.u0),
             std::clamp(sample.v - reach, 0.0, sight.v0),
             std::clamp(sample.u + reach, sight.u1, 1.0),
             std::clamp(sample.v + reach, sight.v1, 1.0)};
  });
  std::erase_if(sights, [](const Sight& sight) { return std::isinf(sight.lod); });
  std::stable_sort(sights.begin(), sights.end(),
                   [](const Sight& a, const Sight& b) { return a.lod < b.lod; });
  return sights;
}

std::vector<std::vector<Sample>> Field::samples(double along) const {
  std::vector<std::vector<Sample>> all(textures_);
  cast(along, 4, [&](uint32_t texture, const Sample& sample) { all[texture].push_back(sample); });
  return all;
}

std::vector<uint32_t> finest_level_counts(const std::vector<Frame>& frames) {
  std::map<uint32_t, uint32_t> finest;
  for (const Frame& frame : frames) {
    for (const Sight& sight : frame) {
      uint32_t& level = finest.try_emplace(sight.texture, kLevels).first->second;
      level = std::min(level, sight.level());
    }
  }
  std::vector<uint32_t> counts(kLevels);
  for (const auto& texture : finest) ++counts[texture.second];
  return counts;
}

double squared_frame_error(std::span<const Sample> samples, std::span<const Image> exact,
                           std::span<const Image> resident, uint32_t first_level) {
  double sum = 0;
  for (const Sample& sample : samples) {
    const Colour wanted = trilinear(exact, 0, sample);
    const Colour drawn = trilinear(resident, first_level, sample);
    for (int channel = 0; channel < 3; ++channel)
      sum += std::pow(drawn[channel] - wanted[channel], 2);
  }
  return sum;
}

}  // namespace mipstream::bench

#include "tests/support/pictures.h"

#include <algorithm>
#include <random>

namespace mipstream::test {
namespace {

uint32_t scramble(uint32_t x, uint32_t y, uint32_t seed) {
  uint32_t hash = x * 0x9E3779B1U ^ y * 0x85EBCA77U ^ seed * 0xC2B2AE3DU;
  hash = (hash ^ hash >> 15) * 0x2C1B3C6DU;
  return (hash ^ hash >> 13) * 0x297A2D39U >> 24;
}

// From -128 to 127, smooth over cells of 2^shift texels.
int clouds(uint32_t x, uint32_t y, int shift, uint32_t seed) {
  const uint32_t size = 1U << shift;
  const auto across = [&](uint32_t row) {
    return scramble(x >> shift, row, seed) * (size - x % size) +
           scramble((x >> shift) + 1, row, seed) * (x % size);
  };
  const uint32_t sum =
      across(y >> shift) * (size - y % size) + across((y >> shift) + 1) * (y % size);
  return static_cast<int>(sum >> (2 * shift)) - 128;
}

uint8_t to_byte(int value) { return static_cast<uint8_t>(std::clamp(value, 0, 255)); }

}  // namespace

Image scene(uint32_t width, uint32_t height, uint32_t seed) {
  Image image(width, height);
  uint8_t* texel = image.bytes.data();
  for (uint32_t y = 0; y < height; ++y) {
    for (uint32_t x = 0; x < width; ++x, texel += 4) {
      const int edge = clouds(x, y, 5, seed + 11) > 20 ? 30 : -10;
      const int grain = clouds(x, y, 6, seed + 12) > 0 ? clouds(x, y, 0, seed) / 14 : 0;
      const int light =
          128 + clouds(x, y, 7, seed + 13) / 3 + clouds(x, y, 2, seed + 14) / 10 + edge + grain;
      for (uint32_t channel = 0; channel < 3; ++channel) {
        texel[channel] = to_byte(light + clouds(x, y, 6, seed * 3 + 20 + channel) / 3);
      }
      texel[3] = 255;
    }
  }
  return image;
}

Image scene_with_alpha(uint32_t width, uint32_t height, uint32_t seed) {
  Image image = scene(width, height, seed);
  for (uint32_t y = 0; y < height; ++y) {
    uint8_t* row = image.mutable_view().row(y);
    for (uint32_t x = 0; x < width; ++x)
      row[4 * x + 3] = to_byte(128 + 4 * clouds(x, y, 5, seed + 15));
  }
  return image;
}

Image noise(uint32_t width, uint32_t height, uint32_t seed) {
  Image image(width, height);
  std::mt19937 random(seed);
  for (uint8_t& byte : image.bytes) byte = static_cast<uint8_t>(random());
  return image;
}

}  // namespace mipstream::test

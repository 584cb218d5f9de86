#include "tests/support/block_pictures.h"

#include <algorithm>
#include <array>
#include <random>

namespace mipstream::test {
namespace {

using Texel = std::array<uint8_t, 4>;

std::array<Texel, 16> extreme_block(std::mt19937& random) {
  const auto below = [&](int limit) { return static_cast<int>(random() % limit); };
  const bool saturated = below(2) == 0;
  std::array<Texel, 3> palette;
  for (Texel& color : palette) {
    for (uint8_t& value : color) value = saturated ? 255 * below(2) : below(256);
  }
  const int colors = 1 + below(3);
  const int rarity = 1 + below(16);
  const int grain = std::array{0, 0, 1, 4, 40, 255}[below(6)];
  const int alpha_kind = below(6);

  std::array<Texel, 16> block;
  for (Texel& texel : block) {
    texel = palette[below(rarity) == 0 ? below(colors) : 0];
    for (uint8_t& value : texel) value = std::clamp(value + below(2 * grain + 1) - grain, 0, 255);
    if (alpha_kind < 3) texel[3] = 255;
    if (alpha_kind == 3) texel[3] = palette[0][3];
  }
  return block;
}

}  // namespace

Image extreme_blocks(uint32_t width, uint32_t height, uint32_t seed) {
  Image whole((width + 3) / 4 * 4, (height + 3) / 4 * 4);
  std::mt19937 random(seed);
  for (uint32_t y = 0; y < height; y += 4) {
    for (uint32_t x = 0; x < width; x += 4) {
      const std::array<Texel, 16> block = extreme_block(random);
      copy_image({block[0].data(), 4, 4, 16}, whole.mutable_view().window(x, y, 4, 4));
    }
  }
  return Image(whole.view().window(0, 0, width, height));
}

}  // namespace mipstream::test

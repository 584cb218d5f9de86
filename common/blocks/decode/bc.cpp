#include "common/blocks/decode/block_decoders.h"
#include "common/blocks/palettes.h"
#include "common/core/bytes.h"

namespace mipstream {

Block<uint32_t> decode_bc2_block(const uint8_t* block) {
  const auto alphas = load_le<uint64_t>(block);
  const auto selectors = load_le<uint32_t>(block + 12);
  const auto palette =
      bc1_palette(load_le<uint16_t>(block + 8), load_le<uint16_t>(block + 10), true);
  Block<uint32_t> texels;
  for (int i = 0; i < 16; ++i) {
    const Rgb& color = palette[selectors >> 2 * i & 3];
    texels[i] = color[0] | color[1] << 8 | color[2] << 16 | (alphas >> 4 * i & 15) * 17 << 24;
  }
  return texels;
}

Block<uint16_t> decode_signed_bc4_block(const uint8_t* block) {
  const auto first = load_le<int8_t>(block);
  const auto second = load_le<int8_t>(block + 1);
  const int steps = first > second ? 7 : 5;
  // Both -128 and -127 mean -1.
  const int a = std::max<int>(first, -127);
  const int b = std::max<int>(second, -127);
  std::array<uint16_t, 8> palette = {
      signed_to_unorm(a, 127), signed_to_unorm(b, 127), 0, 0, 0, 0, 0, 65535};
  for (int i = 1; i < steps; ++i) {
    palette[i + 1] = signed_to_unorm((steps - i) * a + i * b, 127 * steps);
  }
  const uint64_t selectors = load_le<uint64_t>(block) >> 16;
  Block<uint16_t> values;
  for (int i = 0; i < 16; ++i) values[i] = palette[selectors >> 3 * i & 7];
  return values;
}

}  // namespace mipstream

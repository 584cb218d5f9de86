// The BC7 kernel, one block at a time.
#include <array>
#include <cstdlib>

#include "common/blocks/bc7/bc7.h"
#include "common/blocks/bc7/encoder_support.h"

namespace mipstream {
namespace {

using Lane = int;
using Mask = bool;
using Texels = bc7::TexelsOf<Lane>;
using std::abs;

Lane texel(const Texels& texels, int i, int c) { return texels.at[i][c]; }
Lane min(Lane a, Lane b) { return std::min(a, b); }
Lane max(Lane a, Lane b) { return std::max(a, b); }
Lane pick(Mask condition, Lane a, Lane b) { return condition ? a : b; }
Mask both(Mask a, Mask b) { return a && b; }
bool any_lane(Mask condition) { return condition; }
Lane mul_q15(Lane a, Lane b) { return (a * b + (1 << 14)) >> 15; }
Lane mul_high(Lane a, Lane b) { return (a * b) >> 16; }
Lane add_capped(Lane a, Lane b) { return std::min(a + b, 32767); }
Lane divide(int numerator, Lane divisor) { return numerator / divisor; }
Lane mul_div(Lane a, Lane b, Lane divisor) { return std::clamp(a * b / divisor, -32768, 32767); }

#define KERNEL
#define OUTLINED
#define UNROLL
#define UNROLL_ON_CPU
#include "common/blocks/bc7/kernel/kernel.inc"

Block encode_fast(const Texels& texels) {
  const Attempt attempt = first_attempt(texels);
  return attempt.is_hard ? encode_hard(texels) : attempt.block;
}

}  // namespace

void encode_bc7_scalar(ImageView texels, MutableImageView blocks, Bc7Effort effort) {
  for (uint32_t y = 0; y < texels.height; y += 4) {
    uint8_t* out = blocks.row(y / 4);
    for (uint32_t x = 0; x < texels.width; x += 4, out += 16) {
      std::array<uint8_t, 64> bytes;
      bc7::copy_block_row(texels, x, y, 4, bytes.data());
      Texels source;
      for (int i = 0; i < 64; ++i) source.at[i / 4][i % 4] = bytes[i];
      const Block block = effort == Bc7Effort::kFine ? encode_fine(source) : encode_fast(source);
      for (int i = 0; i < 8; ++i) store_le(out + 2 * i, static_cast<uint16_t>(block.words[i]));
    }
  }
}

}  // namespace mipstream

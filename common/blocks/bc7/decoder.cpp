// Decodes BC7 blocks of every mode.
#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "common/blocks/bc7/bc7.h"
#include "common/blocks/decode/block_bits.h"

namespace mipstream {
namespace {

#include "common/blocks/bc7/kernel/partitions.inc"

// Two bits for each texel's subset.
constexpr std::array<uint32_t, 64> kThreeSubsets = {
    0xAA685050, 0x6A5A5040, 0x5A5A4200, 0x5450A0A8, 0xA5A50000, 0xA0A05050, 0x5555A0A0, 0x5A5A5050,
    0xAA550000, 0xAA555500, 0xAAAA5500, 0x90909090, 0x94949494, 0xA4A4A4A4, 0xA9A59450, 0x2A0A4250,
    0xA5945040, 0x0A425054, 0xA5A5A500, 0x55A0A0A0, 0xA8A85454, 0x6A6A4040, 0xA4A45000, 0x1A1A0500,
    0x0050A4A4, 0xAAA59090, 0x14696914, 0x69691400, 0xA08585A0, 0xAA821414, 0x50A4A450, 0x6A5A0200,
    0xA9A58000, 0x5090A0A8, 0xA8A09050, 0x24242424, 0x00AA5500, 0x24924924, 0x24499224, 0x50A50A50,
    0x500AA550, 0xAAAA4444, 0x66660000, 0xA5A0A5A0, 0x50A050A0, 0x69286928, 0x44AAAA44, 0x66666600,
    0xAA444444, 0x54A854A8, 0x95809580, 0x96969600, 0xA85454A8, 0x80959580, 0xAA141414, 0x96960000,
    0xAAAA1414, 0xA05050A0, 0xA0A5A5A0, 0x96000000, 0x40804080, 0xA9A8A9A8, 0xAAAAAA44, 0x2A4A5254};

// A bit for each of the three texels whose index is stored without its top bit.
constexpr std::array<uint16_t, 64> kThreeAnchors = {
    0x8009, 0x0109, 0x8101, 0x8009, 0x8101, 0x8009, 0x8009, 0x8101, 0x8101, 0x8101, 0x8041,
    0x8041, 0x8041, 0x8021, 0x8009, 0x0109, 0x8009, 0x0109, 0x8101, 0x8009, 0x8009, 0x0109,
    0x8041, 0x0501, 0x0029, 0x8101, 0x0141, 0x0441, 0x8101, 0x8021, 0x8401, 0x8101, 0x8101,
    0x8009, 0x8009, 0x0421, 0x0441, 0x0501, 0x0301, 0x8401, 0x8041, 0x8009, 0x8101, 0x8021,
    0x8009, 0x8041, 0x8041, 0x8101, 0x8009, 0x8009, 0x8021, 0x8021, 0x8021, 0x8101, 0x8021,
    0x8401, 0x8021, 0x8401, 0x8101, 0xA001, 0x8009, 0x9001, 0x8009, 0x0109};

enum class Parity : uint8_t { kNone, kPerEndpoint, kPerSubset };

// Field widths in bits.
struct Mode {
  int subsets;
  int partition;
  int rotation;
  int index_swap;
  int color;
  int alpha;
  Parity parity;
  int index;
  int second_index;
};

constexpr std::array<Mode, 8> kModes = {{
    {3, 4, 0, 0, 4, 0, Parity::kPerEndpoint, 3, 0},
    {2, 6, 0, 0, 6, 0, Parity::kPerSubset, 3, 0},
    {3, 6, 0, 0, 5, 0, Parity::kNone, 2, 0},
    {2, 6, 0, 0, 7, 0, Parity::kPerEndpoint, 2, 0},
    {1, 0, 2, 1, 5, 6, Parity::kNone, 2, 3},
    {1, 0, 2, 0, 7, 8, Parity::kNone, 2, 2},
    {1, 0, 0, 0, 7, 7, Parity::kPerEndpoint, 4, 0},
    {2, 6, 0, 0, 5, 5, Parity::kPerEndpoint, 2, 0},
}};

using Texel = std::array<uint8_t, 4>;
using Texels = std::array<Texel, 16>;
using Endpoints = std::array<Texel, 6>;

Endpoints read_endpoints(BlockBits& bits, const Mode& mode) {
  Endpoints ends = {};
  const int count = 2 * mode.subsets;
  for (int c = 0; c < 4; ++c) {
    for (int end = 0; end < count; ++end) ends[end][c] = bits.take(c < 3 ? mode.color : mode.alpha);
  }
  const int parity_bits = mode.parity == Parity::kNone ? 0 : 1;
  int parity = 0;
  for (int end = 0; end < count; ++end) {
    if (mode.parity != Parity::kPerSubset || end % 2 == 0) parity = bits.take(parity_bits);
    for (int c = 0; c < 4; ++c) {
      const int width = (c < 3 ? mode.color : mode.alpha) + parity_bits;
      const int top = (ends[end][c] << parity_bits | parity) << (8 - width);
      ends[end][c] = c == 3 && mode.alpha == 0 ? 255 : top | top >> width;
    }
  }
  return ends;
}

Texels decode_block(const uint8_t* block) {
  Texels texels = {};
  if (block[0] == 0) return texels;
  const int number = std::countr_zero(block[0]);
  const Mode& mode = kModes[number];
  BlockBits bits(block);
  bits.take(number + 1);
  const int partition = bits.take(mode.partition);
  const int rotation = bits.take(mode.rotation);
  const bool index_swap = bits.take(mode.index_swap) == 1;
  const Endpoints ends = read_endpoints(bits, mode);

  uint32_t anchors = 1;
  if (mode.subsets == 2) anchors |= 1U << kSecondAnchors[partition];
  if (mode.subsets == 3) anchors = kThreeAnchors[partition];
  Weights color = read_weights(bits, mode.index, anchors);
  Weights alpha = mode.second_index == 0 ? color : read_weights(bits, mode.second_index, anchors);
  if (index_swap) std::swap(color, alpha);

  for (int i = 0; i < 16; ++i) {
    size_t subset = 0;
    if (mode.subsets == 2) subset = kTwoSubsets[partition] >> i & 1;
    if (mode.subsets == 3) subset = kThreeSubsets[partition] >> (2 * i) & 3;
    for (int c = 0; c < 4; ++c) {
      const int weight = c < 3 ? color[i] : alpha[i];
      texels[i][c] =
          (ends[2 * subset][c] * (64 - weight) + ends[2 * subset + 1][c] * weight + 32) >> 6;
    }
    if (rotation != 0) std::swap(texels[i][3], texels[i][rotation - 1]);
  }
  return texels;
}

}  // namespace

void decode_bc7(ImageView blocks, MutableImageView texels) {
  for (uint32_t y = 0; y < texels.height; y += 4) {
    for (uint32_t x = 0; x < texels.width; x += 4) {
      const Texels block = decode_block(blocks.row(y / 4) + size_t{4} * x);
      for (uint32_t row = 0; row < std::min(4U, texels.height - y); ++row) {
        std::memcpy(texels.row(y + row) + size_t{4} * x, &block[size_t{4} * row],
                    size_t{4} * std::min(4U, texels.width - x));
      }
    }
  }
}

}  // namespace mipstream

#include "common/blocks/realtime/astc_decoder.h"

#include <algorithm>

#include "common/blocks/decode/block_bits.h"

namespace mipstream::blocks {
namespace {

// A value has so many bits, and with a radix of 3 or 5 also a trit or a quint.
struct Encoding {
  int bits;
  int radix = 1;
};

struct Mode {
  int number;
  int partitions;
  int channels;
  int planes;
  Encoding endpoints;
  Encoding weights;
  int weight_bits;  // in all
};

constexpr auto kModes = std::to_array<Mode>({
    {0x242, 1, 3, 1, {6, 3}, {4}, 64},
    {0x053, 1, 4, 1, {6, 3}, {3}, 48},
    {0x442, 1, 4, 2, {4, 3}, {2}, 64},
    {0x452, 1, 3, 2, {4, 3}, {0, 5}, 75},
    {0x052, 2, 3, 1, {5}, {0, 5}, 38},
});

using Values = std::array<int, 35>;

std::array<int, 5> unpack_trits(int packed) {
  const bool both_two = (packed >> 2 & 7) == 7;
  const int low = both_two ? (packed >> 5) << 2 | (packed & 3) : packed & 31;
  std::array<int, 5> trits = {low & 3, low >> 2 & 3, low >> 4, packed >> 5 & 3, packed >> 7};
  if (both_two || trits[3] == 3) {
    trits[3] = both_two ? 2 : trits[4];
    trits[4] = 2;
  }
  if (trits[0] == 3) return {std::min(trits[1], 2), trits[2], 2, trits[3], trits[4]};
  if (trits[1] == 3) trits[1] = trits[2] = 2;
  return trits;
}

std::array<int, 3> unpack_quints(int packed) {
  const bool is_special = (packed & 6) == 6;
  if (is_special && packed >> 5 == 0) return {4, 4, (packed & 1) != 0 ? 4 : packed >> 3};
  const int low = is_special ? (packed & 25) | (~packed >> 4 & 6) : packed & 31;
  const int third = is_special ? 4 : packed >> 5;
  if ((low & 7) == 5) return {low >> 3, 4, third};
  return {low & 7, low >> 3, third};
}

Values read_endpoints(BlockBits& bits, Encoding encoding, int count) {
  Values levels = {};
  if (encoding.radix == 1) {
    for (int i = 0; i < count; ++i) levels[i] = bits.take(5) * 33 >> 2;
    return levels;
  }
  constexpr std::array kShares = {0, 2, 4, 5, 7, 8};
  for (int first = 0; first < count; first += 5) {
    int packed = 0;
    for (int i = 0; i < std::min(5, count - first); ++i) {
      levels[first + i] = bits.take(encoding.bits);
      packed |= bits.take(kShares[i + 1] - kShares[i]) << kShares[i];
    }
    const std::array<int, 5> trits = unpack_trits(packed);
    for (int i = 0; i < 5; ++i) {
      int& level = levels[first + i];
      const int upper = level >> 1;
      const int sum = encoding.bits == 6 ? (upper << 4 | upper >> 4) + 5 * trits[i]
                                         : (upper << 6 | upper) + 22 * trits[i];
      level = sum >> 2 ^ 255 * (level & 1);
    }
  }
  return levels;
}

// In 64ths.
Values read_astc_weights(const uint8_t* block, const Mode& mode) {
  std::array<uint8_t, 16> backwards = {};
  for (int i = 0; i < mode.weight_bits; ++i) {
    backwards[i / 8] |= (block[15 - i / 8] >> (7 - i % 8) & 1) << i % 8;
  }
  BlockBits bits(backwards.data());
  Values weights = {};
  for (int i = 0; i < 16 * mode.planes;) {
    if (mode.weights.radix == 5) {
      for (const int quint : unpack_quints(bits.take(7))) weights[i++] = 16 * quint;
      continue;
    }
    const int width = mode.weights.bits;
    const int code = bits.take(width) << (6 - width);
    const int weight = code | code >> width | code >> 2 * width;
    weights[i++] = weight > 32 ? weight + 1 : weight;
  }
  return weights;
}

// The specification's hash, for two partitions of a small block.
int partition_at(uint32_t seed, uint32_t x, uint32_t y) {
  uint32_t hash = seed + 1024;
  hash = (hash ^ hash >> 15) * 0xEEDE0891;
  hash = (hash ^ hash >> 5) * 0x10001;
  hash ^= hash >> 7;
  hash ^= hash >> 3;
  hash ^= hash << 6;
  hash ^= hash >> 17;
  const auto slope = [&](uint32_t nibble) {
    const uint32_t value = hash >> 4 * nibble & 15;
    return value * value >> ((seed & 2) != 0 && (seed + nibble) % 2 == 1 ? 4 : 5);
  };
  const uint32_t first = (2 * (slope(0) * x + slope(1) * y) + (hash >> 14)) & 63;
  const uint32_t second = (2 * (slope(2) * x + slope(3) * y) + (hash >> 10)) & 63;
  return first < second ? 1 : 0;
}

Error unsupported(const std::string& what) {
  return {ErrorCode::kUnsupported,
          "an ASTC block has " + what + ", which mipstream's encoder does not make"};
}

Result<Block<uint32_t>> decode_void_extent(const uint8_t* block) {
  if ((block[1] & 2) != 0) return unsupported("an HDR colour");
  Block<uint32_t> texels;
  texels.fill(load_le<uint32_t>(std::array{block[9], block[11], block[13], block[15]}.data()));
  return texels;
}

}  // namespace

Result<Block<uint32_t>> decode_astc_block(const uint8_t* block) {
  BlockBits bits(block);
  const int number = bits.take(11);
  if ((number & 0x1FF) == 0x1FC) return decode_void_extent(block);
  const int partitions = bits.take(2) + 1;
  const auto* mode = std::find_if(kModes.begin(), kModes.end(), [&](const Mode& known) {
    return known.number == number && known.partitions == partitions;
  });
  if (mode == kModes.end()) {
    return unsupported("mode " + std::to_string(number) + " and " + std::to_string(partitions) +
                       " partitions");
  }
  const int seed = partitions == 1 ? 0 : bits.take(10);
  if (partitions > 1 && bits.take(2) != 0) return unsupported("mixed endpoint modes");
  const int endpoint_mode = bits.take(4);
  if (endpoint_mode != (mode->channels == 3 ? 8 : 12)) {
    return unsupported("endpoint mode " + std::to_string(endpoint_mode));
  }
  const Values ends = read_endpoints(bits, mode->endpoints, 2 * mode->channels * partitions);
  for (int first = 0; first < 6 * partitions; first += 6) {
    const int* line = &ends[first];
    if (line[0] + line[2] + line[4] > line[1] + line[3] + line[5])
      return unsupported("blue contraction");
  }
  // In both modes with two planes, the channel of the second comes right after the endpoints.
  const int apart = mode->planes == 2 ? bits.take(2) : -1;
  const Values weights = read_astc_weights(block, *mode);

  Block<uint32_t> texels;
  for (int i = 0; i < 16; ++i) {
    const int* line = &ends[partitions == 1 ? 0 : 6 * partition_at(seed, i % 4, i / 4)];
    texels[i] = mode->channels == 3 ? 0xFF000000 : 0;
    for (int c = 0; c < mode->channels; ++c) {
      const int weight = weights[mode->planes * i + (c == apart ? 1 : 0)];
      const uint32_t level = (line[2 * c] * (64 - weight) + line[2 * c + 1] * weight + 32) >> 6;
      texels[i] |= level << 8 * c;
    }
  }
  return texels;
}

}  // namespace mipstream::blocks

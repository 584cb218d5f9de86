// Turns a kernel's functions into GroupEncoders, for scalar and vector lanes alike.

static_assert(kBlocks <= kMostGroupBlocks);

struct Texels {
  Lane at[16][4];
};

KERNEL Lane texel(const Texels& texels, int i, int c) { return texels.at[i][c]; }
KERNEL Lane half_texel(const Texels& texels, int i, int c) { return texels.at[i][c]; }
KERNEL void set_texel(Texels& texels, int i, int c, Lane value) { texels.at[i][c] = value; }

#include "common/blocks/kernel/kernel.inc"

OUTLINED void load_bytes(const uint8_t* from, size_t stride, Texels& texels) {
  UNROLL for (int y = 0; y < 4; ++y, from += stride) {
    Lane words[8];
    load_words(from, words);
    UNROLL for (int i = 0; i < 8; ++i) {
      texels.at[4 * y + i / 2][i % 2 * 2] = words[i] & 255;
      texels.at[4 * y + i / 2][i % 2 * 2 + 1] = high_byte(words[i]);
    }
  }
}

OUTLINED void load_halves(const uint8_t* from, size_t stride, Texels& texels) {
  ROLLED for (size_t pair = 0; pair < 8; ++pair) {
    uint8_t gathered[kBlocks][16];
    for (size_t block = 0; block < kBlocks; ++block) {
      std::memcpy(gathered[block], from + pair / 2 * stride + 32 * block + pair % 2 * 16, 16);
    }
    Lane words[8];
    load_words(&gathered[0][0], words);
    UNROLL for (int i = 0; i < 8; ++i) texels.at[2 * pair + i / 4][i % 4] = words[i];
  }
}

template <auto kEncode, int kBlockBytes, auto kLoad = load_bytes>
uint32_t encode_group(const uint8_t* from, size_t stride, uint8_t* to) {
  Texels texels;
  kLoad(from, stride, texels);
  auto result = kEncode(texels);
  if constexpr (std::is_same_v<decltype(result), Attempt>) {
    store_words<kBlockBytes>(result.block.words, to);
    return lane_bits(result.is_hard);
  } else {
    store_words<kBlockBytes>(result.words, to);
    return 0;
  }
}

template <auto kEncode, int kBlockBytes, auto kLoad = load_bytes>
GroupEncoder in_one_pass() {
  return {kBlocks, encode_group<kEncode, kBlockBytes, kLoad>};
}

template <auto kAttempt, auto kEncodeHard>
GroupEncoder in_two_passes() {
  return {kBlocks, encode_group<kAttempt, 16>, encode_group<kEncodeHard, 16>};
}

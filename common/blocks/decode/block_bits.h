// Reads the fields of a BC6H or BC7 block.
#pragma once

#include <array>

#include "common/core/bytes.h"

namespace mipstream {

class BlockBits {
 public:
  explicit BlockBits(const uint8_t* block)
      : low_(load_le<uint64_t>(block)), high_(load_le<uint64_t>(block + 8)) {}

  int take(int count) {
    if (count == 0) return 0;
    const auto value = static_cast<int>(low_ & ((1U << count) - 1));
    low_ = low_ >> count | high_ << (64 - count);
    high_ >>= count;
    return value;
  }

 private:
  uint64_t low_;
  uint64_t high_;
};

using Weights = std::array<int, 16>;

// In 64ths of the way from the first endpoint to the second.
inline Weights read_weights(BlockBits& bits, int width, uint32_t anchors) {
  Weights weights;
  const int last = (1 << width) - 1;
  for (int i = 0; i < 16; ++i) {
    weights[i] = (64 * bits.take(width - static_cast<int>(anchors >> i & 1)) + last / 2) / last;
  }
  return weights;
}

}  // namespace mipstream

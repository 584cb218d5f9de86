// The searches of efforts 5 to 9. Each SIMD lane works on a block of its own, with no fused
// or approximate arithmetic, so the width of a vector cannot change a result.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace mipstream::blocks {

inline constexpr size_t kBatchBlocks = 16;
using BatchWords = std::array<int32_t, kBatchBlocks>;

// texels[4 * y + x][block], as RGBA8.
struct alignas(64) TexelBatch {
  std::array<BatchWords, 16> texels;
};

// The halves of 64-bit blocks, read as little-endian.
struct alignas(64) BlockBatch {
  BatchWords low;
  BatchWords high;
};

// Always with four colours or one, so the block also serves in BC3.
void encode_bc1(const TexelBatch& batch, int effort, BlockBatch& out);
void encode_bc4(const TexelBatch& batch, int channel, int effort, BlockBatch& out);
void encode_etc1(const TexelBatch& batch, int effort, BlockBatch& out);

}  // namespace mipstream::blocks

#include "common/blocks/kernel/groups.h"

namespace mipstream::blocks {
namespace {

// Copies four rows of `columns` texels from (x, y), repeating the image's last row and column.
template <typename Texel>
void copy_block_row(ImageView image, uint32_t x, uint32_t y, uint32_t columns, uint8_t* to) {
  const uint32_t inside = std::min(columns, image.width - x);
  for (uint32_t row = 0; row < 4; ++row, to += sizeof(Texel) * columns) {
    const uint8_t* from = image.row(std::min(y + row, image.height - 1)) + sizeof(Texel) * x;
    std::memcpy(to, from, sizeof(Texel) * inside);
    const auto last = load_le<Texel>(from + sizeof(Texel) * (inside - 1));
    for (uint32_t column = inside; column < columns; ++column) {
      store_le(to + sizeof(Texel) * column, last);
    }
  }
}

// Hard blocks are few and scattered, so they wait here until they fill the lanes.
class HardBlocks {
 public:
  explicit HardBlocks(const GroupEncoder& encoder) : encoder_(encoder) {}

  void add(const uint8_t* from, size_t stride, uint8_t* to) {
    for (size_t y = 0; y < 4; ++y) std::memcpy(texels_[y][count_], from + y * stride, 16);
    destinations_[count_] = to;
    if (++count_ == encoder_.blocks) flush();
  }

  void flush() {
    if (count_ == 0) return;
    uint8_t coded[kMostGroupBlocks][16];
    encoder_.for_hard_blocks(&texels_[0][0][0], sizeof texels_[0], &coded[0][0]);
    for (uint32_t i = 0; i < count_; ++i) std::memcpy(destinations_[i], coded[i], 16);
    count_ = 0;
  }

 private:
  GroupEncoder encoder_;
  alignas(64) uint8_t texels_[4][kMostGroupBlocks][16] = {};
  uint8_t* destinations_[kMostGroupBlocks];
  uint32_t count_ = 0;
};

bool is_opaque_block(const uint8_t* from, size_t stride) {
  constexpr uint64_t kAlphas = 0xFF000000FF000000;
  uint64_t shared = kAlphas;
  for (size_t y = 0; y < 4; ++y, from += stride)
    shared &= load_le<uint64_t>(from) & load_le<uint64_t>(from + 8);
  return shared == kAlphas;
}

template <typename Texel>
void encode_texels(ImageView texels, MutableImageView blocks, const GroupEncoder& encoder) {
  const uint32_t columns = 4 * encoder.blocks;
  const size_t block_bytes = traits(blocks.format).block_bytes;
  // Opaque blocks take other modes than the rest, and a mixed group would pay for both.
  HardBlocks hard_opaque(encoder);
  HardBlocks hard_with_alpha(encoder);
  alignas(64) uint8_t padded[16 * sizeof(Texel) * kMostGroupBlocks];
  uint8_t coded[16 * kMostGroupBlocks];
  for (uint32_t y = 0; y < texels.height; y += 4) {
    for (uint32_t x = 0; x < texels.width; x += columns) {
      const bool inside = texels.width - x >= columns && texels.height - y >= 4;
      if (!inside) copy_block_row<Texel>(texels, x, y, columns, padded);
      const uint8_t* from = inside ? texels.row(y) + sizeof(Texel) * x : padded;
      const size_t stride = inside ? texels.stride : sizeof(Texel) * columns;
      uint8_t* to = blocks.row(y / 4) + block_bytes * (x / 4);
      const uint32_t count = std::min(encoder.blocks, (texels.width - x + 3) / 4);

      uint32_t hard_lanes = encoder.first(from, stride, inside ? to : coded);
      if (!inside) std::memcpy(to, coded, block_bytes * count);
      for (; hard_lanes != 0; hard_lanes &= hard_lanes - 1) {
        const size_t lane = std::countr_zero(hard_lanes);
        const size_t block = lane % 8 * (encoder.blocks / 8) + lane / 8;  // as transpose() deals
        if (block >= count) continue;
        HardBlocks& queue =
            is_opaque_block(from + 16 * block, stride) ? hard_opaque : hard_with_alpha;
        queue.add(from + 16 * block, stride, to + 16 * block);
      }
    }
  }
  hard_opaque.flush();
  hard_with_alpha.flush();
}

}  // namespace

void encode_in_groups(ImageView texels, MutableImageView blocks, const GroupEncoder& encoder) {
  if (texels.format == Format::kRgba8) return encode_texels<uint32_t>(texels, blocks, encoder);
  encode_texels<uint64_t>(texels, blocks, encoder);
}

}  // namespace mipstream::blocks

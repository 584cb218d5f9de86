#include "common/blocks/decode/pvrtc.h"

#include <array>
#include <bit>

namespace mipstream {
namespace {

// Five bits of each colour, and four of alpha.
using Color = std::array<int, 4>;

// In eighths of the way from a block's first colour to its second.
constexpr std::array<int, 4> kWeights = {0, 3, 5, 8};
constexpr std::array<int, 4> kPunchThroughWeights = {0, 4, 4, 8};

struct Unpacked {
  std::array<Color, 2> colors;
  uint32_t selectors;
  bool other_mode;  // punch-through at four bits a texel, and a checkerboard at two
};

// The first colour gives its lowest bit of blue to the mode.
Color unpack_color(uint32_t bits, int missing) {
  const auto field = [&](int shift, int count) {
    const int value = static_cast<int>(bits >> shift & ((1U << count) - 1)) << (5 - count);
    return value | value >> count;
  };
  if ((bits & 0x8000) != 0) return {field(10, 5), field(5, 5), field(missing, 5 - missing), 15};
  return {field(8, 4), field(4, 4), field(missing, 4 - missing), static_cast<int>(bits >> 11 & 14)};
}

// The shorter side's bits interleave with y lowest, and the rest of the longer side's follow.
uint64_t morton_index(const PvrtcLevel& level, uint32_t x, uint32_t y) {
  const int shared = std::countr_zero(std::min(level.columns(), level.rows()));
  uint64_t index = uint64_t{(x | y) >> shared} << 2 * shared;
  for (int bit = 0; bit < shared; ++bit) {
    index |= uint64_t{(y >> bit & 1) | (x >> bit & 1) << 1} << 2 * bit;
  }
  return index;
}

// One row of blocks with those above and below it, which is all that its texels depend on.
class Band {
 public:
  Band(const PvrtcLevel& level, ByteSpan blocks, uint32_t block_row)
      : level_(level), shift_(std::countr_zero(level.block_width)) {
    for (uint32_t row = 0; row < 3; ++row) {
      for (uint32_t x = 0; x < level.columns(); ++x) {
        const uint32_t y = (block_row + row - 1) & (level.rows() - 1);
        const uint8_t* block = blocks.data() + 8 * morton_index(level, x, y);
        const auto colors = load_le<uint32_t>(block + 4);
        blocks_.push_back({{unpack_color(colors & 0xFFFF, 1), unpack_color(colors >> 16, 0)},
                           load_le<uint32_t>(block),
                           (colors & 1) != 0});
      }
    }
  }

  // `y` counts from the top of the middle row of blocks, as below.
  uint32_t texel(int x, int y) const {
    const Unpacked& own = block_at(x, y);
    const uint32_t selector = own.selectors >> 2 * (4 * y + (x & 3)) & 3;
    const bool punch_through = level_.block_width == 4 && own.other_mode;
    const int weight = level_.block_width == 8
                           ? two_bit_weight(x, y)
                           : (punch_through ? kPunchThroughWeights : kWeights)[selector];
    const Color first = blend(x, y, 0);
    const Color second = blend(x, y, 1);
    uint32_t packed = 0;
    for (int c = 0; c < (punch_through && selector == 2 ? 3 : 4); ++c) {
      packed |= static_cast<uint32_t>((first[c] * (8 - weight) + second[c] * weight) / 8) << 8 * c;
    }
    return packed;
  }

 private:
  const Unpacked& block_at(int x, int y) const {
    return blocks_[((y >> 2) + 1) * level_.columns() + (x >> shift_ & (level_.columns() - 1))];
  }

  // A colour is at its block's centre, and bilinear between. The result has eight bits.
  Color blend(int x, int y, int which) const {
    const int width = 1 << shift_;
    x -= width / 2;
    y -= 2;
    const int right = x & (width - 1);
    const int down = y & 3;
    const auto along = [&](int row, int c) {
      return block_at(x, row).colors[which][c] * (width - right) +
             block_at(x + width, row).colors[which][c] * right;
    };
    Color color;
    for (int c = 0; c < 4; ++c) {
      const int sixteenths = (along(y, c) * (4 - down) + along(y + 4, c) * down) >> (shift_ - 2);
      color[c] = c < 3 ? (sixteenths >> 1) + (sixteenths >> 6) : sixteenths + (sixteenths >> 4);
    }
    return color;
  }

  // For a texel that has a selector of its own.
  int stored_weight(int x, int y) const {
    const Unpacked& block = block_at(x, y);
    const int index = 8 * (y & 3) + (x & 7);
    if (!block.other_mode) return static_cast<int>(block.selectors >> index & 1) * 8;
    const int shift = index & ~1;
    const uint32_t selector = block.selectors >> shift & 3;
    // These two lend their low bits to the choice of neighbours.
    const bool one_bit = shift == 0 || (shift == 20 && (block.selectors & 1) != 0);
    return kWeights[one_bit ? selector / 2 * 3 : selector];
  }

  int two_bit_weight(int x, int y) const {
    const Unpacked& block = block_at(x, y);
    if (!block.other_mode || ((x ^ y) & 1) == 0) return stored_weight(x, y);
    const int across = stored_weight(x - 1, y) + stored_weight(x + 1, y);
    const int down = stored_weight(x, y - 1) + stored_weight(x, y + 1);
    if ((block.selectors & 1) == 0) return (across + down + 2) / 4;
    return (((block.selectors >> 20 & 1) != 0 ? down : across) + 1) / 2;
  }

  PvrtcLevel level_;
  int shift_;
  std::vector<Unpacked> blocks_;
};

}  // namespace

void decode_pvrtc(const PvrtcLevel& level, ByteSpan blocks, uint32_t top, MutableImageView rows) {
  for (uint32_t y = top; y < top + rows.height;) {
    const Band band(level, blocks, y / 4);
    do {
      for (uint32_t x = 0; x < rows.width; ++x) {
        store_le(rows.row(y - top) + size_t{4} * x,
                 band.texel(static_cast<int>(x), static_cast<int>(y % 4)));
      }
    } while (++y % 4 != 0 && y < top + rows.height);
  }
}

}  // namespace mipstream

// ETC2 and EAC. A block is a big-endian word, and its selectors run down the columns.
#include "common/blocks/decode/block_decoders.h"
#include "common/blocks/palettes.h"
#include "common/core/bytes.h"

namespace mipstream {
namespace {

class Word {
 public:
  explicit Word(const uint8_t* block) : bits_(__builtin_bswap64(load_le<uint64_t>(block))) {}

  int bits(int high, int low) const {
    return static_cast<int>(bits_ >> low & ((1U << (high - low + 1)) - 1));
  }
  int bit(int position) const { return bits(position, position); }

 private:
  uint64_t bits_;
};

using Palette = std::array<Rgb, 4>;

uint32_t opaque_texel(const Rgb& color) {
  uint32_t texel = 0xFF000000;
  for (int c = 0; c < 3; ++c) texel |= std::clamp(color[c], 0, 255) << 8 * c;
  return texel;
}

Rgb expand444(int red, int green, int blue) { return {red * 17, green * 17, blue * 17}; }
Rgb plus(const Rgb& color, int offset) {
  return {color[0] + offset, color[1] + offset, color[2] + offset};
}

// Each half of the block has its own palette. Where `opaque` is off, selector 2 is clear.
Block<uint32_t> select(const Word& word, const std::array<Palette, 2>& halves, bool opaque) {
  std::array<std::array<uint32_t, 4>, 2> colors;
  for (int half = 0; half < 2; ++half) {
    for (int i = 0; i < 4; ++i)
      colors[half][i] = opaque || i != 2 ? opaque_texel(halves[half][i]) : 0;
  }
  const bool stacked = word.bit(32) != 0;
  Block<uint32_t> texels;
  for (int y = 0; y < 4; ++y) {
    for (int x = 0; x < 4; ++x) {
      const int selector = word.bit(16 + 4 * x + y) << 1 | word.bit(4 * x + y);
      texels[4 * y + x] = colors[(stacked ? y : x) / 2][selector];
    }
  }
  return texels;
}

Palette t_palette(const Word& word) {
  const Rgb alone =
      expand444(word.bits(60, 59) << 2 | word.bits(57, 56), word.bits(55, 52), word.bits(51, 48));
  const Rgb middle = expand444(word.bits(47, 44), word.bits(43, 40), word.bits(39, 36));
  const int distance = kEtc2Distances[word.bits(35, 34) << 1 | word.bit(32)];
  return {alone, plus(middle, distance), middle, plus(middle, -distance)};
}

Palette h_palette(const Word& word) {
  const Rgb first = expand444(word.bits(62, 59), word.bits(58, 56) << 1 | word.bit(52),
                              word.bit(51) << 3 | word.bits(49, 47));
  const Rgb second = expand444(word.bits(46, 43), word.bits(42, 39), word.bits(38, 35));
  // The order of the colours is the last bit of the distance.
  const int distance =
      kEtc2Distances[word.bit(34) << 2 | word.bit(32) << 1 | (first >= second ? 1 : 0)];
  return {plus(first, distance), plus(first, -distance), plus(second, distance),
          plus(second, -distance)};
}

Block<uint32_t> decode_planar(const Word& word) {
  const auto expand676 = [](int red, int green, int blue) {
    return Rgb{expand6(red), green << 1 | green >> 6, expand6(blue)};
  };
  const Rgb origin = expand676(word.bits(62, 57), word.bit(56) << 6 | word.bits(54, 49),
                               word.bit(48) << 5 | word.bits(44, 43) << 3 | word.bits(41, 39));
  const Rgb right =
      expand676(word.bits(38, 34) << 1 | word.bit(32), word.bits(31, 25), word.bits(24, 19));
  const Rgb below = expand676(word.bits(18, 13), word.bits(12, 6), word.bits(5, 0));
  Block<uint32_t> texels;
  for (int i = 0; i < 16; ++i) {
    Rgb color;
    for (int c = 0; c < 3; ++c) {
      color[c] =
          origin[c] + ((i % 4 * (right[c] - origin[c]) + i / 4 * (below[c] - origin[c]) + 2) >> 2);
    }
    texels[i] = opaque_texel(color);
  }
  return texels;
}

Block<uint32_t> decode_color(const Word& word, bool differential, bool opaque) {
  std::array<Rgb, 2> bases;
  for (int c = 0; c < 3; ++c) {
    const int byte = word.bits(63 - 8 * c, 56 - 8 * c);
    const int second = (byte >> 3) + ((byte & 7) ^ 4) - 4;
    // The modes that ETC2 adds hide in the sums that overflow.
    if (differential && (second < 0 || second > 31)) {
      if (c == 2) return decode_planar(word);
      const Palette palette = c == 0 ? t_palette(word) : h_palette(word);
      return select(word, {palette, palette}, opaque);
    }
    bases[0][c] = differential ? expand5(byte >> 3) : (byte >> 4) * 17;
    bases[1][c] = differential ? expand5(second) : (byte & 15) * 17;
  }
  std::array halves = {etc1_palette(bases[0], word.bits(39, 37)),
                       etc1_palette(bases[1], word.bits(36, 34))};
  if (!opaque) {
    halves[0][0] = bases[0];
    halves[1][0] = bases[1];
  }
  return select(word, halves, opaque);
}

// Gives value(offset) for each texel, where the offset is not yet scaled by the multiplier.
template <typename Value>
Block<uint16_t> map_eac_offsets(const Word& word, const Value& value) {
  const std::array<int, 4>& offsets = kEacOffsets[word.bits(51, 48)];
  std::array<uint16_t, 8> palette;
  for (int i = 0; i < 4; ++i) {
    palette[i] = value(-1 - offsets[i]);
    palette[i + 4] = value(offsets[i]);
  }
  Block<uint16_t> values;
  for (int i = 0; i < 16; ++i)
    values[i % 4 * 4 + i / 4] = palette[word.bits(47 - 3 * i, 45 - 3 * i)];
  return values;
}

int eleven_bit_multiplier(const Word& word) { return std::max(1, 8 * word.bits(55, 52)); }

}  // namespace

Block<uint32_t> decode_etc2_block(const uint8_t* block) {
  const Word word(block);
  return decode_color(word, word.bit(33) != 0, true);
}

Block<uint32_t> decode_etc2_punch_through_block(const uint8_t* block) {
  const Word word(block);
  return decode_color(word, true, word.bit(33) != 0);
}

Block<uint32_t> decode_etc2_rgba_block(const uint8_t* block) {
  const Word word(block);
  const Block<uint16_t> alphas = map_eac_offsets(
      word, [&](int offset) { return std::clamp(block[0] + offset * word.bits(55, 52), 0, 255); });
  Block<uint32_t> texels = decode_etc2_block(block + 8);
  for (int i = 0; i < 16; ++i) texels[i] = (texels[i] & 0xFFFFFF) | uint32_t{alphas[i]} << 24;
  return texels;
}

Block<uint16_t> decode_eac_block(const uint8_t* block) {
  const Word word(block);
  return map_eac_offsets(word, [&](int offset) {
    const int value = std::clamp(8 * block[0] + 4 + offset * eleven_bit_multiplier(word), 0, 2047);
    return value << 5 | value >> 6;
  });
}

Block<uint16_t> decode_signed_eac_block(const uint8_t* block) {
  const Word word(block);
  const int base = 8 * std::max<int>(load_le<int8_t>(block), -127);
  return map_eac_offsets(word, [&](int offset) {
    return signed_to_unorm(std::clamp(base + offset * eleven_bit_multiplier(word), -1023, 1023),
                           1023);
  });
}

}  // namespace mipstream

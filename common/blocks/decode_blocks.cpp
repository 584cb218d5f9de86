#include <algorithm>

#include "common/blocks/bc7/bc7.h"
#include "common/blocks/blocks.h"
#include "common/blocks/palettes.h"

namespace mipstream {
namespace {

using Texels = std::array<uint32_t, 16>;
constexpr uint32_t kOpaque = 0xFF000000;

std::array<uint32_t, 4> opaque_texels(const std::array<Rgb, 4>& palette) {
  std::array<uint32_t, 4> texels;
  for (int i = 0; i < 4; ++i) {
    texels[i] = palette[i][0] | palette[i][1] << 8 | palette[i][2] << 16 | kOpaque;
  }
  return texels;
}

// The colour part of BC3 has four colours whatever the order of its endpoints.
void decode_bc1(uint64_t block, bool always_four_colors, Texels& texels) {
  const uint32_t color0 = block & 0xFFFF;
  const uint32_t color1 = block >> 16 & 0xFFFF;
  const bool four_colors = always_four_colors || color0 > color1;
  auto palette = opaque_texels(bc1_palette(color0, color1, four_colors));
  if (!four_colors) palette[3] = 0;
  for (int i = 0; i < 16; ++i) texels[i] = palette[block >> (32 + 2 * i) & 3];
}

void decode_bc4(uint64_t block, int channel, Texels& texels) {
  const auto palette = bc4_palette(block & 255, block >> 8 & 255);
  for (int i = 0; i < 16; ++i) {
    const uint32_t value = palette[block >> (16 + 3 * i) & 7];
    texels[i] = (texels[i] & ~(255U << 8 * channel)) | value << 8 * channel;
  }
}

void decode_etc1(uint64_t block, Texels& texels) {
  const bool stacked = (block >> 24 & 1) != 0;
  const bool differential = (block >> 25 & 1) != 0;
  std::array<Rgb, 2> bases;
  for (int c = 0; c < 3; ++c) {
    const int byte = block >> 8 * c & 255;
    const int difference = ((byte & 7) ^ 4) - 4;
    bases[0][c] = differential ? expand5(byte >> 3) : (byte >> 4) * 17;
    bases[1][c] = differential ? expand5(((byte >> 3) + difference) & 31) : (byte & 15) * 17;
  }
  const std::array palettes = {opaque_texels(etc1_palette(bases[0], block >> 29 & 7)),
                               opaque_texels(etc1_palette(bases[1], block >> 26 & 7))};
  for (int y = 0; y < 4; ++y) {
    for (int x = 0; x < 4; ++x) {
      const uint64_t planes = block >> (32 + ((4 * x + y) ^ 8));
      texels[4 * y + x] = palettes[(stacked ? y : x) / 2][(planes & 1) << 1 | (planes >> 16 & 1)];
    }
  }
}

Texels decode_block(const uint8_t* block, Format format) {
  Texels texels;
  texels.fill(kOpaque);
  const auto first = load_le<uint64_t>(block);
  if (format == Format::kBc1) {
    decode_bc1(first, false, texels);
  } else if (format == Format::kBc3) {
    decode_bc1(load_le<uint64_t>(block + 8), true, texels);
    decode_bc4(first, 3, texels);
  } else if (format == Format::kEtc1) {
    decode_etc1(first, texels);
  } else {
    decode_bc4(first, 0, texels);
    if (format == Format::kBc5) decode_bc4(load_le<uint64_t>(block + 8), 1, texels);
  }
  return texels;
}

void decode_block_by_block(ImageView blocks, MutableImageView out) {
  const uint32_t block_bytes = traits(blocks.format).block_bytes;
  for (size_t y = 0; y < out.height; y += 4) {
    const size_t rows = std::min<size_t>(4, out.height - y);
    for (size_t x = 0; x < out.width; x += 4) {
      const Texels texels = decode_block(blocks.row(y / 4) + x / 4 * block_bytes, blocks.format);
      for (size_t row = 0; row < rows; ++row) {
        uint8_t* to = out.row(y + row) + 4 * x;
        if (x + 4 <= out.width) {
          std::memcpy(to, &texels[4 * row], 16);
        } else {
          std::memcpy(to, &texels[4 * row], 4 * (out.width - x));
        }
      }
    }
  }
}

}  // namespace

Status decode_blocks(ImageView blocks, MutableImageView texels) {
  if (texels.format != Format::kRgba8 || texels.width != blocks.width ||
      texels.height != blocks.height) {
    return Error{ErrorCode::kInvalidArgument, "blocks decode to RGBA8 texels of the same size"};
  }
  if (blocks.format == Format::kRgba8) {
    copy_image(blocks, texels);
  } else if (blocks.format == Format::kBc7) {
    decode_bc7(blocks, texels);
  } else {
    decode_block_by_block(blocks, texels);
  }
  return {};
}

}  // namespace mipstream

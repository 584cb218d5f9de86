#include <algorithm>

#include "common/blocks/bc7/bc7.h"
#include "common/blocks/blocks.h"
#include "common/blocks/convert.h"
#include "common/blocks/decode/block_decoders.h"
#include "common/blocks/palettes.h"
#include "common/blocks/realtime/astc_decoder.h"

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

Texels decode_bc(const uint8_t* block, Format format) {
  Texels texels;
  texels.fill(kOpaque);
  const auto first = load_le<uint64_t>(block);
  if (format == Format::kBc1) {
    decode_bc1(first, false, texels);
  } else if (format == Format::kBc3) {
    decode_bc1(load_le<uint64_t>(block + 8), true, texels);
    decode_bc4(first, 3, texels);
  } else {
    decode_bc4(first, 0, texels);
    if (format == Format::kBc5) decode_bc4(load_le<uint64_t>(block + 8), 1, texels);
  }
  return texels;
}

Block<blocks::DeepTexel> decode_eac(const uint8_t* block, uint32_t channels) {
  Block<blocks::DeepTexel> texels;
  texels.fill({0, 0, 0, 65535});
  for (uint32_t c = 0; c < channels; ++c) {
    const Block<uint16_t> values = decode_eac_block(block + 8 * c);
    for (size_t i = 0; i < 16; ++i) texels[i][c] = values[i];
  }
  return texels;
}

template <typename Decode>
void decode_each(ImageView blocks, MutableImageView out, const Decode& decode) {
  const uint32_t block_bytes = traits(blocks.format).block_bytes;
  for (size_t y = 0; y < out.height; y += 4) {
    const size_t rows = std::min<size_t>(4, out.height - y);
    for (size_t x = 0; x < out.width; x += 4) {
      const auto texels = decode(blocks.row(y / 4) + x / 4 * block_bytes);
      constexpr size_t kTexelBytes = sizeof texels[0];
      for (size_t row = 0; row < rows; ++row) {
        uint8_t* to = out.row(y + row) + kTexelBytes * x;
        if (x + 4 <= out.width) {
          std::memcpy(to, &texels[4 * row], 4 * kTexelBytes);
        } else {
          std::memcpy(to, &texels[4 * row], kTexelBytes * (out.width - x));
        }
      }
    }
  }
}

Status decode_astc(ImageView blocks, MutableImageView texels) {
  Status status;
  decode_each(blocks, texels, [&](const uint8_t* block) {
    const Result<Texels> decoded = blocks::decode_astc_block(block);
    if (!decoded.ok() && status.ok()) status = decoded.error();
    return decoded.ok() ? *decoded : Texels{};
  });
  return status;
}

// `texels` is in texels_of(blocks.format).
Status decode_unconverted(ImageView blocks, MutableImageView texels) {
  const Format format = blocks.format;
  if (format == Format::kAstc) return decode_astc(blocks, texels);
  if (format == Format::kBc7) {
    decode_bc7(blocks, texels);
  } else if (format == Format::kBc6h) {
    decode_each(blocks, texels, decode_bc6h_block);
  } else if (format == Format::kEtc1 || format == Format::kEtc2) {
    decode_each(blocks, texels, decode_etc2_block);
  } else if (format == Format::kEtc2Rgba) {
    decode_each(blocks, texels, decode_etc2_rgba_block);
  } else if (format == Format::kEacR11 || format == Format::kEacRg11) {
    const uint32_t channels = traits(format).channels;
    decode_each(blocks, texels, [&](const uint8_t* block) { return decode_eac(block, channels); });
  } else {
    decode_each(blocks, texels, [&](const uint8_t* block) { return decode_bc(block, format); });
  }
  return {};
}

}  // namespace

Format texels_of(Format format) {
  if (format == Format::kRgba16f || format == Format::kBc6h) return Format::kRgba16f;
  const bool is_deep = format == Format::kR16 || format == Format::kRgba16 ||
                       format == Format::kEacR11 || format == Format::kEacRg11;
  return is_deep ? Format::kRgba16 : Format::kRgba8;
}

Status decode_blocks(ImageView blocks, MutableImageView texels, bool srgb) {
  if (traits(texels.format).compressed() || texels.width != blocks.width ||
      texels.height != blocks.height) {
    return Error{ErrorCode::kInvalidArgument, "blocks decode to plain texels of the same size"};
  }
  if (!traits(blocks.format).compressed()) {
    blocks::convert_texels(blocks, texels, srgb);
    return {};
  }
  if (texels.format == texels_of(blocks.format)) return decode_unconverted(blocks, texels);
  return blocks::in_bands(texels, texels_of(blocks.format), [&](uint32_t y, MutableImageView band) {
    Status status = decode_unconverted(blocks.window(0, y, band.width, band.height), band);
    blocks::convert_texels(band, texels.window(0, y, band.width, band.height), srgb);
    return status;
  });
}

}  // namespace mipstream

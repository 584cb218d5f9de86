#include "server/sources/readers/band_decoder.h"

#include "common/blocks/blocks.h"
#include "common/blocks/decode/block_decoders.h"
#include "common/core/samples.h"

namespace mipstream::sources {
namespace {

template <typename Decode>
Status decode_each(const uint8_t* stored, size_t stride, size_t block_bytes, const Decode& decode,
                   MutableImageView texels) {
  for (size_t y = 0; y < texels.height; y += 4) {
    for (size_t x = 0; x < texels.width; x += 4) {
      const auto block = decode(stored + y / 4 * stride + x / 4 * block_bytes);
      for (size_t row = 0; row < std::min<size_t>(4, texels.height - y); ++row) {
        std::memcpy(texels.row(y + row) + x * sizeof block[0], &block[4 * row],
                    std::min<size_t>(4, texels.width - x) * sizeof block[0]);
      }
    }
  }
  return {};
}

// Red from the first eight bytes, and green from the next, if there are any.
auto as_rgba16(Block<uint16_t> (*decode)(const uint8_t*), size_t block_bytes) {
  return [=](const uint8_t* block) {
    const Block<uint16_t> red = decode(block);
    const Block<uint16_t> green = block_bytes == 16 ? decode(block + 8) : Block<uint16_t>{};
    Block<std::array<uint16_t, 4>> texels;
    for (int i = 0; i < 16; ++i) texels[i] = {red[i], green[i], 0, UINT16_MAX};
    return texels;
  };
}

}  // namespace

std::optional<Format> format_of_blocks(const TexelEncoding& encoding) {
  switch (encoding.scheme) {
    case Scheme::kBc1:
      return Format::kBc1;
    case Scheme::kBc3:
      return Format::kBc3;
    case Scheme::kBc4:
      return Format::kBc4;
    case Scheme::kBc5:
      return Format::kBc5;
    case Scheme::kBc6h:
      return Format::kBc6h;
    case Scheme::kBc7:
      return Format::kBc7;
    case Scheme::kEtc1:
      return Format::kEtc1;
    case Scheme::kEtc2:
      return Format::kEtc2;
    case Scheme::kEtc2Rgba:
      return Format::kEtc2Rgba;
    case Scheme::kEacR11:
      return Format::kEacR11;
    case Scheme::kEacRg11:
      return Format::kEacRg11;
    default:
      return std::nullopt;
  }
}

Status decode_band(const StoredTexture& texture, const uint8_t* stored, size_t stride,
                   MutableImageView texels) {
  const TexelEncoding& encoding = texture.encoding;
  if (!encoding.has_blocks()) {
    for (uint32_t y = 0; y < texels.height; ++y) {
      unpack_row(encoding, texture.palette, stored + y * stride, texels.width, texels.row(y));
    }
    return {};
  }
  const size_t bytes = encoding.block_bytes;
  const auto each = [&](const auto& decode) {
    return decode_each(stored, stride, bytes, decode, texels);
  };
  switch (encoding.scheme) {
    case Scheme::kBc2:
      return each(decode_bc2_block);
    case Scheme::kEtc2:
      return each(decode_etc2_block);
    case Scheme::kEtc2Rgba:
      return each(decode_etc2_rgba_block);
    case Scheme::kBc6h:
      return each(decode_bc6h_block);
    case Scheme::kEacR11:
    case Scheme::kEacRg11:
      return each(as_rgba16(decode_eac_block, bytes));
    case Scheme::kEtc2PunchThrough:
      return each(decode_etc2_punch_through_block);
    case Scheme::kSignedBc6h:
      return each(decode_signed_bc6h_block);
    case Scheme::kSignedBc4:
    case Scheme::kSignedBc5:
      return each(as_rgba16(decode_signed_bc4_block, bytes));
    case Scheme::kSignedEacR11:
    case Scheme::kSignedEacRg11:
      return each(as_rgba16(decode_signed_eac_block, bytes));
    default:
      return decode_blocks(
          {stored, texels.width, texels.height, stride, format_of_blocks(encoding).value()},
          texels);
  }
}

void swizzle(std::string_view order, MutableImageView texels) {
  if (order == "rgba") return;
  std::array<size_t, 4> picks;
  for (size_t c = 0; c < 4; ++c) picks[c] = std::string_view("rgba01").find(order[c]);
  change_texels(texels, [&]<typename Samples>(Samples, typename Samples::Texel& texel) {
    const std::array<typename Samples::Sample, 6> choices = {texel[0], texel[1], texel[2],
                                                             texel[3], 0,        Samples::kOne};
    for (size_t c = 0; c < 4; ++c) texel[c] = choices[picks[c]];
  });
}

}  // namespace mipstream::sources

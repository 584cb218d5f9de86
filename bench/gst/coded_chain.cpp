#include "bench/gst/coded_chain.h"

#include "common/blocks/blocks.h"

namespace mipstream::bench {
namespace {

template <typename View>
View tile_at(View level, uint32_t x, uint32_t y) {
  return level.window(x, y, std::min(kTileSize, level.width - x),
                      std::min(kTileSize, level.height - y));
}

}  // namespace

Result<std::vector<CodedTile>> encode_chain(std::span<const Image> levels,
                                            const EncodeSettings& settings, gst::Modes modes) {
  MIPSTREAM_ASSIGN(const auto encoder, gst::make_encoder(settings, modes));
  std::vector<CodedTile> tiles;
  for (uint32_t level = 0; level < levels.size(); ++level) {
    for (uint32_t y = 0; y < levels[level].height; y += kTileSize) {
      for (uint32_t x = 0; x < levels[level].width; x += kTileSize) {
        MIPSTREAM_ASSIGN(Bytes payload,
                         encoder->encode(tile_at(levels[level].view(), x, y), level, {}, {}));
        tiles.push_back({level, x, y, std::move(payload)});
      }
    }
  }
  return tiles;
}

std::vector<Image> blank_chain(std::span<const Image> levels, Format format) {
  std::vector<Image> blank;
  for (const Image& level : levels) blank.emplace_back(level.width, level.height, format);
  return blank;
}

Status decode_chain(TileDecoder& decoder, std::span<const CodedTile> tiles,
                    std::span<Image> levels) {
  for (const CodedTile& tile : tiles) {
    if (tile.level >= levels.size()) continue;
    MIPSTREAM_TRY(decoder.decode(tile.payload, {},
                                 tile_at(levels[tile.level].mutable_view(), tile.x, tile.y)));
  }
  return {};
}

Result<double> psnr_of(const Image& blocks, const Image& source) {
  Image texels(blocks.width, blocks.height);
  MIPSTREAM_TRY(decode_blocks(blocks.view(), texels.mutable_view()));
  const size_t channels = traits(blocks.format).channels;
  uint64_t error = 0;
  for (size_t texel = 0; texel < texels.bytes.size(); texel += 4) {
    for (size_t at = texel; at < texel + channels; ++at) {
      error += (texels.bytes[at] - source.bytes[at]) * (texels.bytes[at] - source.bytes[at]);
    }
  }
  return psnr(error, texels.bytes.size() / 4 * channels);
}

}  // namespace mipstream::bench

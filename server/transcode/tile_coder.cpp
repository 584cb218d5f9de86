#include "server/transcode/tile_coder.h"

#include <algorithm>

#include "common/blocks/blocks.h"
#include "common/codecs/codecs.h"
#include "common/codecs/encoders.h"
#include "common/container/chunk.h"

namespace mipstream::transcode {
namespace {

bool offers(Codec codec, Format format) {
  const std::span<const Format> formats = traits(codec).formats;
  return std::find(formats.begin(), formats.end(), format) != formats.end();
}

// Keeps the memory, and leaves the content unspecified.
void reshape(Image& image, uint32_t width, uint32_t height, Format format) {
  image.width = width;
  image.height = height;
  image.format = format;
  image.bytes.resize(traits(format).image_bytes(width, height));
}

}  // namespace

bool passes_blocks_through(const EncodeSettings& settings) {
  return settings.lossless && !offers(settings.codec, Format::kRgba8);
}

Result<EncodeSettings> resolve_settings(EncodeSettings settings, const SourceFacts& source) {
  const CodecTraits& codec = traits(settings.codec);
  const auto refuse = [&](const std::string& cause) {
    return Error{ErrorCode::kUnsupported, "the " + std::string(codec.name) + " codec " + cause};
  };
  const auto name = [](Format format) { return std::string(traits(format).name); };
  if (!(settings.quality >= 1 && settings.quality <= 100) || settings.effort < 0 ||
      settings.effort > 9) {
    return Error{ErrorCode::kInvalidArgument, "quality runs from 1 to 100, and effort from 0 to 9"};
  }
  if (passes_blocks_through(settings)) {
    if (source.format == Format::kRgba8) {
      return refuse("is lossless only for a source that is in blocks already, such as a DDS file");
    }
    if (settings.format != Format::kRgba8 && settings.format != source.format) {
      return refuse("cannot turn " + name(source.format) + " blocks into " + name(settings.format) +
                    " without loss");
    }
    settings.format = source.format;
  } else if (source.format != Format::kRgba8) {
    return refuse("takes texels with these settings, not blocks");
  } else if (settings.format == Format::kRgba8 && !offers(settings.codec, Format::kRgba8)) {
    const bool alpha = source.has_alpha && offers(settings.codec, Format::kBc3);
    settings.format = alpha ? Format::kBc3 : codec.formats.front();
  }
  if (!offers(settings.codec, settings.format))
    return refuse("cannot send " + name(settings.format));
  return settings;
}

TextureInfo describe_texture(const EncodeSettings& settings, const SourceFacts& source) {
  const bool holds_colour = colour_channels(settings.format) == 3;
  // BC1 has one-bit alpha, which only a source's own blocks use.
  const bool holds_alpha = holds_colour && settings.format != Format::kEtc1 &&
                           (settings.format != Format::kBc1 || settings.lossless);
  TextureInfo texture;
  texture.extent = source.extent;
  texture.levels = source.levels;
  texture.faces = source.faces;
  texture.codec = settings.codec;
  texture.role = settings.role;
  texture.format = settings.format;
  texture.srgb = source.srgb && holds_colour;
  texture.has_alpha = source.has_alpha && holds_alpha;
  texture.lossless = settings.lossless;
  texture.quality = settings.lossless ? 0 : settings.quality;
  texture.key_interval = settings.key_interval;
  texture.level_bytes.resize(source.levels);
  return texture;
}

uint32_t colour_channels(Format format) {
  return format == Format::kBc4 ? 1 : format == Format::kBc5 ? 2 : 3;
}

Result<TileCoder> TileCoder::create(const EncodeSettings& settings) {
  TileCoder coder;
  coder.settings_ = settings;
  MIPSTREAM_ASSIGN(coder.encoder_, make_tile_encoder(settings));
  return coder;
}

Result<Bytes> TileCoder::encode(const TileSource& source, const TileId& tile, ImageView parent,
                                Image* decoded) {
  MIPSTREAM_ASSIGN(original_, source.tile(tile, buffer_));
  ParentTile above;
  if (!parent.empty()) {
    const ParentLink link = source.facts().pyramid().parent(tile);
    above = {parent, link.x, link.y};
  }
  if (decoded == nullptr) return encoder_->encode(original_, tile.level, above, {});
  reshape(*decoded, original_.width, original_.height, settings_.format);
  return encoder_->encode(original_, tile.level, above, decoded->mutable_view());
}

Result<uint64_t> TileCoder::squared_error(const Image& decoded) {
  if (settings_.lossless) return uint64_t{0};
  if (decoded.format == Format::kRgba8) return squared_rgb_error(original_, decoded.view());
  reshape(texels_, decoded.width, decoded.height, Format::kRgba8);
  const MutableImageView texels = texels_.mutable_view();
  MIPSTREAM_TRY(decode_blocks(decoded.view(), texels));
  for (uint32_t channel = colour_channels(decoded.format); channel < 3; ++channel) {
    for (uint32_t y = 0; y < texels.height; ++y) {
      for (size_t at = channel; at < texels.stride; at += 4)
        texels.row(y)[at] = original_.row(y)[at];
    }
  }
  return squared_rgb_error(original_, texels);
}

Result<CodedTail> TileCoder::encode_tail(const TileSource& source, uint64_t* error) {
  const TextureInfo texture = describe_texture(settings_, source.facts());
  CodedTail tail;
  tail.finest.resize(texture.faces);
  for (const TileId& tile : container::tail_tiles(texture)) {
    Image& latest = tail.finest[tile.face];
    const bool measured = tile.level == 0 && error != nullptr;
    const bool needed = measured || (tile.level > 0 && refines_parent(texture, tile.level - 1));
    const ImageView parent = refines_parent(texture, tile.level) ? latest.view() : ImageView();
    Image decoded;
    MIPSTREAM_ASSIGN(Bytes payload, encode(source, tile, parent, needed ? &decoded : nullptr));
    tail.payloads.push_back(std::move(payload));
    if (measured) {
      MIPSTREAM_ASSIGN(const uint64_t tile_error, squared_error(decoded));
      *error += tile_error;
    }
    latest = std::move(decoded);
  }
  return tail;
}

}  // namespace mipstream::transcode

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

Format blocks_for(Codec codec, const SourceFacts& source) {
  const Format suited = source.role == Role::kNormal ? Format::kBc5
                        : source.role == Role::kMask ? Format::kBc4
                        : source.has_alpha           ? Format::kBc3
                                                     : Format::kBc1;
  return offers(codec, suited) ? suited : traits(codec).formats.front();
}

}  // namespace

bool passes_blocks_through(const EncodeSettings& settings) {
  return settings.lossless && !offers(settings.codec, Format::kRgba8);
}

Precision precision_for(const EncodeSettings& settings) {
  if (settings.lossless) return Precision::kExact;
  if (!offers(settings.codec, Format::kRgba16)) return Precision::kEightBits;
  return settings.format == Format::kRgba16 ? Precision::kFullDepth : Precision::kSuited;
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
  settings.role = source.role;
  const bool in_blocks = traits(source.format).compressed();
  if (passes_blocks_through(settings)) {
    if (!in_blocks) {
      return refuse("is lossless only for a source that is in blocks already, such as a DDS file");
    }
    if (settings.format != Format::kRgba8 && settings.format != source.format) {
      return refuse("cannot turn " + name(source.format) + " blocks into " + name(settings.format) +
                    " without loss");
    }
    settings.format = source.format;
  } else if (in_blocks) {
    return refuse("takes texels with these settings, not blocks");
  } else if (offers(settings.codec, Format::kRgba8)) {
    if (settings.format != Format::kRgba8 && settings.format != source.format) {
      return refuse("cannot send " + name(source.format) + " texels as " + name(settings.format));
    }
    settings.format = source.format;
  } else if (source.format != Format::kRgba8) {
    return refuse("cannot hold " + name(source.format) + " texels; use the wavelet codec");
  } else if (settings.format == Format::kRgba8) {
    settings.format = blocks_for(settings.codec, source);
  }
  if (!offers(settings.codec, settings.format))
    return refuse("cannot send " + name(settings.format));
  return settings;
}

TextureInfo describe_texture(const EncodeSettings& settings, const SourceFacts& source) {
  const FormatTraits& format = traits(settings.format);
  // BC1 has one-bit alpha, which only a source's own blocks use.
  const bool holds_alpha =
      settings.format == Format::kBc1 ? settings.lossless : format.channels == 4;
  TextureInfo texture;
  texture.extent = source.extent;
  texture.levels = source.levels;
  texture.layers = source.layers;
  texture.faces = source.faces;
  texture.codec = settings.codec;
  texture.role = source.role;
  texture.role_origin = source.role_origin;
  texture.wrap_x = source.wrap_x;
  texture.wrap_y = source.wrap_y;
  texture.format = settings.format;
  texture.srgb = source.srgb && format.channels >= 3;
  texture.has_alpha = source.has_alpha && holds_alpha;
  texture.lossless = settings.lossless;
  texture.quality = settings.lossless ? 0 : settings.quality;
  texture.key_interval = settings.key_interval;
  texture.level_bytes.resize(source.levels);
  return texture;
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

Result<ErrorSum> TileCoder::error(const Image& decoded) {
  if (settings_.lossless) return ErrorSum();
  const Metric metric = metric_for(settings_.role, settings_.format);
  if (!traits(decoded.format).compressed()) return measure_error(metric, original_, decoded.view());
  reshape(texels_, decoded.width, decoded.height, Format::kRgba8);
  MIPSTREAM_TRY(decode_blocks(decoded.view(), texels_.mutable_view()));
  return measure_error(metric, original_, texels_.view());
}

Result<CodedTail> TileCoder::encode_tail(const TileSource& source, ErrorSum* error) {
  const TextureInfo texture = describe_texture(settings_, source.facts());
  CodedTail tail;
  tail.finest.resize(source.facts().images());
  for (const TileId& tile : container::tail_tiles(texture)) {
    Image& latest = tail.finest[source.facts().image_of(tile)];
    const bool measured = tile.level == 0 && error != nullptr;
    const bool needed = measured || (tile.level > 0 && refines_parent(texture, tile.level - 1));
    const ImageView parent = refines_parent(texture, tile.level) ? latest.view() : ImageView();
    Image decoded;
    MIPSTREAM_ASSIGN(Bytes payload, encode(source, tile, parent, needed ? &decoded : nullptr));
    tail.payloads.push_back(std::move(payload));
    if (measured) {
      MIPSTREAM_ASSIGN(const ErrorSum tile_error, this->error(decoded));
      *error += tile_error;
    }
    latest = std::move(decoded);
  }
  return tail;
}

}  // namespace mipstream::transcode

// Codes single tiles and tails: what the whole-texture encoder and the lazy server share, so that
// both give the same payloads.
#pragma once

#include <memory>
#include <vector>

#include "common/core/tile_codec.h"
#include "common/metrics/error.h"
#include "server/transcode/tile_source.h"

namespace mipstream::transcode {

// Whether these settings send a source's own blocks, and so want LoadOptions::keep_blocks.
bool passes_blocks_through(const EncodeSettings& settings);

// What these settings want as LoadOptions::precision.
Precision precision_for(const EncodeSettings& settings);

// Checks the settings against the source, whose role they take. A format that was left at kRgba8
// becomes the source's own, or for a codec of blocks the smallest that suits the role and the
// alpha.
Result<EncodeSettings> resolve_settings(EncodeSettings settings, const SourceFacts& source);

// All but the revision and the levels' sizes. Takes resolved settings.
TextureInfo describe_texture(const EncodeSettings& settings, const SourceFacts& source);

struct CodedTail {
  std::vector<Bytes> payloads;  // for container::tail_tiles()
  // The finest level as decoded, by image. Empty images where no tile refines it.
  std::vector<Image> finest;
};

// For one thread.
class TileCoder {
 public:
  // Takes resolved settings.
  static Result<TileCoder> create(const EncodeSettings& settings);

  const EncodeSettings& settings() const { return settings_; }

  // `parent` is the whole decoded parent tile, or empty for a key chunk. Unless `decoded` is null,
  // it gets what a decoder will see, and its memory is reused.
  Result<Bytes> encode(const TileSource& source, const TileId& tile, ImageView parent,
                       Image* decoded);
  // Of the tile that was coded last, with its `decoded`, by the metric of the role.
  Result<ErrorSum> error(const Image& decoded);

  // Adds level 0's error to `error` unless that is null, if level 0 is in the tail.
  Result<CodedTail> encode_tail(const TileSource& source, ErrorSum* error = nullptr);

 private:
  EncodeSettings settings_;
  std::unique_ptr<TileEncoder> encoder_;
  Bytes buffer_;
  ImageView original_;
  Image texels_;
};

}  // namespace mipstream::transcode

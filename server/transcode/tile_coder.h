// Codes single tiles and tails: what the whole-texture encoder and the lazy server share, so that
// both give the same payloads.
#pragma once

#include <memory>
#include <vector>

#include "common/core/tile_codec.h"
#include "server/transcode/tile_source.h"

namespace mipstream::transcode {

// Whether these settings send a source's own blocks, and so want LoadOptions::keep_blocks.
bool passes_blocks_through(const EncodeSettings& settings);

// Checks the settings against the source. A codec of blocks that was left at kRgba8 gets the
// source's own format, or else the smallest that holds its alpha.
Result<EncodeSettings> resolve_settings(EncodeSettings settings, const SourceFacts& source);

// All but the revision and the levels' sizes. Takes resolved settings.
TextureInfo describe_texture(const EncodeSettings& settings, const SourceFacts& source);

struct CodedTail {
  std::vector<Bytes> payloads;  // for container::tail_tiles()
  // The finest level as decoded, by face. Empty images where no tile refines it.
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
  // Of the tile that was coded last, with its `decoded`: the squared error over the colour
  // channels that the format holds.
  Result<uint64_t> squared_error(const Image& decoded);

  // Adds level 0's squared error to `error` unless that is null, if level 0 is in the tail.
  Result<CodedTail> encode_tail(const TileSource& source, uint64_t* error = nullptr);

 private:
  EncodeSettings settings_;
  std::unique_ptr<TileEncoder> encoder_;
  Bytes buffer_;
  ImageView original_;
  Image texels_;
};

// How many channels squared_error() sums.
uint32_t colour_channels(Format format);

}  // namespace mipstream::transcode

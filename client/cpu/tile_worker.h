// One thread's decoders and scratch: a payload to texels, and texels to an image's blocks.
#pragma once

#include <map>
#include <memory>

#include "common/core/tile_codec.h"

namespace mipstream::client {

// Room for one tile in any format.
class TileBuffer {
 public:
  MutableImageView view(uint32_t width, uint32_t height, Format format);

 private:
  Bytes bytes_;
};

class TileWorker {
 public:
  explicit TileWorker(DecoderKind kind = DecoderKind::kSimd) : kind_(kind) {}

  Status decode(Codec codec, ByteSpan payload, const ParentTile& parent, MutableImageView out);
  // Between any two formats. The views have one size, of at most a tile.
  Status convert(ImageView from, MutableImageView to, int effort, bool srgb);

 private:
  DecoderKind kind_;
  std::map<Codec, std::unique_ptr<TileDecoder>> decoders_;
  TileBuffer between_block_formats_;
};

}  // namespace mipstream::client

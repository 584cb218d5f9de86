// Encodes a whole texture, at a quality or to a target.
#pragma once

#include <optional>

#include "server/transcode/coded_texture.h"

namespace mipstream::transcode {

struct EncodeOptions {
  EncodeSettings settings;  // resolve_settings() is applied to them
  // At most one target, which then decides the quality.
  // The smallest stream whose level 0 reaches this RGB PSNR, to about 0.01 dB.
  std::optional<double> psnr;
  // The best stream whose whole file takes at most this many bits for each texel of level 0.
  std::optional<double> bits_per_texel;
  PassOptions pass;
};

// A target that no quality meets is kInvalidArgument, and the message gives the nearest figure.
Result<CodedTexture> encode_texture(const TileSource& source, const EncodeOptions& options);

// The .mstx file, in memory.
Result<Bytes> encode_to_bytes(const TileSource& source, const EncodeOptions& options = {});
// The same from an RGBA8 sRGB image, whose mips it makes.
Result<Bytes> encode_to_bytes(ImageView image, const EncodeOptions& options = {});

}  // namespace mipstream::transcode

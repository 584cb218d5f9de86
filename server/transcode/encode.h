// Encodes a whole texture, at a quality or to a target.
#pragma once

#include <optional>

#include "server/transcode/coded_texture.h"

namespace mipstream::transcode {

struct EncodeOptions {
  EncodeSettings settings;  // resolve_settings() is applied to them
  // At most one target, which then decides the quality.
  // The smallest stream whose level 0 reaches this PSNR by its role's metric, to about 0.01 dB.
  std::optional<double> psnr;
  // The best stream whose whole file takes at most this many bits for each texel of level 0.
  std::optional<double> bits_per_texel;
  PassOptions pass;
};

// A target that no quality meets is kInvalidArgument, and the message gives the nearest figure.
Result<CodedTexture> encode_texture(const TileSource& source, const EncodeOptions& options);

// A hash of all that decides a texture's bytes: the source's fingerprint, how it is read and coded,
// and the versions of the code that does so.
uint64_t recipe_revision(uint64_t fingerprint, const LoadOptions& loading,
                         const EncodeOptions& options);

// The .mstx file, in memory.
Result<Bytes> encode_to_bytes(const TileSource& source, const EncodeOptions& options = {});
// The same from an RGBA8, RGBA16 or RGBA16F image, whose mips it makes for the settings' role.
Result<Bytes> encode_to_bytes(ImageView image, const EncodeOptions& options = {});

}  // namespace mipstream::transcode

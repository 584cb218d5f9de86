// What a stream codec offers: one tile's texels to a payload, and back.
//
// An encoder or decoder owns its scratch memory and nothing else. Make one for each thread, and
// reuse it from tile to tile.
#pragma once

#include <cstdint>

#include "common/core/image.h"
#include "common/core/result.h"
#include "common/core/texture_info.h"

namespace mipstream {

// The whole decoded parent tile, and the child's corner in it (see ParentLink). Empty for a key
// chunk.
struct ParentTile {
  ImageView texels;
  uint32_t x = 0;
  uint32_t y = 0;
};

class TileDecoder {
 public:
  virtual ~TileDecoder() = default;
  // `out` gives the tile's size, and has the texture's format. No payload makes this touch memory
  // outside its arguments; after an error `out` is unspecified.
  virtual Status decode(ByteSpan payload, const ParentTile& parent, MutableImageView out) = 0;
};

// All decoders of a codec give the same bits. The scalar one is the reference.
enum class DecoderKind : uint8_t { kSimd, kScalar };

// What lossy coding spends its bytes on.
enum class Tuning : uint8_t { kVisual, kPsnr };

struct EncodeSettings {
  static constexpr float kDefaultQuality = 64;
  static constexpr int kDefaultEffort = 4;

  Codec codec = Codec::kWavelet;
  Role role = Role::kColor;
  Format format = Format::kRgba8;  // what the chunks decode to
  // 1 to 100, and continuous, so that a search can meet a size or a PSNR closely. Bytes and
  // fidelity rise with it.
  float quality = kDefaultQuality;
  bool lossless = false;
  Tuning tuning = Tuning::kVisual;
  int effort = kDefaultEffort;  // 0 to 9
  uint32_t key_interval = 0;

  bool operator==(const EncodeSettings&) const = default;
};

class TileEncoder {
 public:
  virtual ~TileEncoder() = default;
  // Codes `source`, a tile of mip level `level`, and writes what a decoder will make of the
  // payload to `decoded`, unless that is empty. The bytes depend on the arguments and the settings
  // alone: not on the CPU, nor on earlier calls.
  virtual Result<Bytes> encode(ImageView source, uint32_t level, const ParentTile& parent,
                               MutableImageView decoded) = 0;
};

}  // namespace mipstream

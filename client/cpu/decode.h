// Decodes levels of a texture whose chunks are in memory, on the CPU.
//
// It goes depth first, so a tile becomes blocks and feeds its children while it is in cache, and
// no level is ever held whole in another format than the one asked for.
#pragma once

#include <span>
#include <vector>

#include "client/coded/coded_texture.h"
#include "common/core/tile_codec.h"

namespace mipstream::client {

struct CpuDecodeOptions {
  int effort = 0;        // of the block encoder, 0 to 9
  unsigned threads = 0;  // 0 is one a core
  DecoderKind decoder = DecoderKind::kSimd;
  // Whose levels decode_levels gives.
  uint32_t layer = 0;
  uint32_t face = 0;
};

// Blank images for `count` levels from `first_level`.
Result<std::vector<Image>> allocate_levels(const TextureInfo& texture, uint32_t first_level,
                                           uint32_t count, Format format);

// Fills `levels`, which stand for consecutive levels from `first_level` and may have any format.
Status decode_levels(const CodedTexture& texture, uint32_t first_level, std::span<Image> levels,
                     const CpuDecodeOptions& options = {});

// `out` has the tile's size.
Status decode_tile(const CodedTexture& texture, const TileId& tile, MutableImageView out,
                   const CpuDecodeOptions& options = {});

}  // namespace mipstream::client

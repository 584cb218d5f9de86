// Decodes on a backend's device and reads the blocks back, for tools.
#pragma once

#include <span>

#include "client/backend/backend.h"
#include "client/coded/coded_texture.h"

namespace mipstream::client {

// A tile, and where it goes. All have one format, which the backend can decode to.
struct TileOutput {
  TileId tile;
  MutableImageView out;
};

// The format itself if the device has it. Else one with blocks of the same size, whose image can
// take the blocks of a decode job on their way back to the CPU.
Format format_that_holds(const Backend& backend, Format format);

// Fastest with coarse levels first, each in Z order.
Status decode_and_read_back(Backend& backend, const CodedTexture& texture, const Recipe& recipe,
                            std::span<const TileOutput> tiles);

}  // namespace mipstream::client

// Sizes that the format fixes, and the limits that keep bad input from exhausting memory.
#pragma once

#include <cstdint>

namespace mipstream {

inline constexpr uint32_t kTileSize = 256;
// Levels no larger than this on either side travel together, as the tail.
inline constexpr uint32_t kTailSize = 64;

// A map of 512-texel tiles at zoom 24.
inline constexpr uint64_t kMaxExtent = uint64_t{1} << 33;
// The most that is held as one image: a source, or a level that is decoded whole.
inline constexpr uint64_t kMaxImageTexels = uint64_t{1} << 30;
// What Direct3D allows in an array.
inline constexpr uint32_t kMaxLayers = 2048;
// Twice a tile of four 32-bit planes, which no codec needs to exceed.
inline constexpr uint32_t kMaxChunkBytes = 2 * kTileSize * kTileSize * 16;

}  // namespace mipstream

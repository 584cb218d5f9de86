// Picks the format and the effort at which a texture becomes resident.
#pragma once

#include <functional>

#include "client/backend/backend.h"

namespace mipstream::client {

inline constexpr int kFastEffort = 2;
inline constexpr int kFineEffort = 7;

// Fine where the fast block encoder would lose more than the stream did.
int suitable_effort(const TextureInfo& texture);

// The coded blocks if the device has them; else the best that it has, down to RGBA8.
Format best_format(const TextureInfo& texture, const std::function<bool(Format)>& can_sample);

// Of an image that holds `first_level` and all coarser ones.
uint64_t chain_bytes(const TextureInfo& texture, uint32_t first_level, Format format);

}  // namespace mipstream::client

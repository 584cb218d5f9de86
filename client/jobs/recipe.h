// Picks the format and the effort at which a texture becomes resident.
#pragma once

#include <functional>

#include "client/backend/backend.h"

namespace mipstream::client {

inline constexpr int kFastEffort = 2;
inline constexpr int kFineEffort = 7;

// Fine where the fast block encoder would lose more than the stream did, unless that would take the
// work from the GPU.
int suitable_effort(const TextureInfo& texture, Format format);

// With no effort given, the suitable one.
Recipe recipe_for(const TextureInfo& texture, Format format, std::optional<int> effort);

// The coded blocks if the device has them; else the best that it has for the role, down to RGBA8.
Format best_format(const TextureInfo& texture, const std::function<bool(Format)>& can_sample);

// Whether an image of the texture in that format is to be the sRGB variant.
bool is_sampled_as_srgb(const TextureInfo& texture, Format format);

// Of an image that holds `first_level` and all coarser ones.
uint64_t chain_bytes(const TextureInfo& texture, uint32_t first_level, Format format);

}  // namespace mipstream::client

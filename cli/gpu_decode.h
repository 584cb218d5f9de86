#pragma once

#include <string>

#include "client/jobs/read_back.h"

namespace mipstream::cli {

// Decodes in compute shaders on a Vulkan device of its own, and returns that device's name.
Result<std::string> decode_on_gpu(const client::CodedTexture& texture, const client::Recipe& recipe,
                                  std::span<const client::TileOutput> tiles, bool allow_software);

}  // namespace mipstream::cli

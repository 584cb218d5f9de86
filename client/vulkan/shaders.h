// The SPIR-V of each shaders/*.comp, which the build embeds.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

namespace mipstream::vulkan {

struct Shader {
  std::string_view name;  // the file's, without its extension
  std::span<const uint32_t> code;
};

std::span<const Shader> all_shaders();

}  // namespace mipstream::vulkan

// What graphics APIs call each Format. Where one has no sRGB variant, `srgb` changes nothing.
#pragma once

#include "common/core/format.h"

namespace mipstream {

// A VkFormat. ETC1 goes as ETC2, of which it is a subset, here and in OpenGL.
uint32_t vulkan_format_number(Format format, bool srgb);
// A sized internal format.
uint32_t opengl_format_number(Format format, bool srgb);
// A DXGI_FORMAT, or 0 for ETC and EAC. ASTC has the numbers that Direct3D once reserved for it.
uint32_t dxgi_format_number(Format format, bool srgb);

}  // namespace mipstream

// What the batch decoder must know to run the shaders gst_*.comp.
#pragma once

#include "client/vulkan/codecs.h"

namespace mipstream::vulkan {

GpuCodec gst_codec();

}  // namespace mipstream::vulkan

// The engine's backend on a Vulkan device.
#pragma once

#include <mipstream/vulkan.h>

#include <memory>

#include "client/backend/backend.h"

namespace mipstream::vulkan {

class VulkanBackend : public client::Backend {
 public:
  // Scratch, staging and the parent pool are sized from `gpu_budget`: about 10 MiB of 32, and a
  // fifth of a large one. More scratch lets more tiles decode side by side.
  static Result<std::unique_ptr<VulkanBackend>> create(const mipstream_vulkan_device& device,
                                                       uint64_t gpu_budget = 32 << 20);

  // These leave struct_size alone. False if there is no such image.
  virtual bool describe(client::ImageId image, mipstream_vulkan_image& result) const = 0;
  virtual void describe(mipstream_vulkan_buffers& result) const = 0;
};

}  // namespace mipstream::vulkan

// The host's device, owners for what we create on it, and its command buffers.
#pragma once

#include <mipstream/vulkan.h>

#include <span>
#include <utility>

#include "client/vulkan/api.h"
#include "common/core/format.h"

namespace mipstream::vulkan {

constexpr uint64_t round_up(uint64_t value, uint64_t unit) {
  return (value + unit - 1) / unit * unit;
}

template <typename Handle>
class Owned {
 public:
  using Destroy = void(VKAPI_PTR*)(VkDevice, Handle, const VkAllocationCallbacks*);

  Owned() = default;
  Owned(VkDevice device, Handle handle, Destroy destroy)
      : device_(device), handle_(handle), destroy_(destroy) {}
  Owned(Owned&& other) noexcept { *this = std::move(other); }
  Owned& operator=(Owned&& other) noexcept {
    std::swap(device_, other.device_);
    std::swap(handle_, other.handle_);
    std::swap(destroy_, other.destroy_);
    return *this;
  }
  ~Owned() {
    if (handle_ != VK_NULL_HANDLE) destroy_(device_, handle_, nullptr);
  }

  const Handle& operator*() const { return handle_; }

 private:
  VkDevice device_ = VK_NULL_HANDLE;
  Handle handle_ = VK_NULL_HANDLE;
  Destroy destroy_ = nullptr;
};

struct Buffer {
  Owned<VkDeviceMemory> memory;
  Owned<VkBuffer> handle;
  uint64_t size = 0;
  uint64_t memory_bytes = 0;  // as Vulkan reports them
  uint8_t* mapped = nullptr;  // if it is in host memory, which is coherent

  VkDescriptorBufferInfo whole() const { return {*handle, 0, size}; }
};

enum class Place : uint8_t { kDevice, kHost };

// A command buffer, and the fence of its last submission.
struct Commands {
  Owned<VkCommandPool> pool;
  Owned<VkFence> fence;
  VkCommandBuffer buffer = VK_NULL_HANDLE;
};

struct Device : Api {
  static Result<Device> adopt(const mipstream_vulkan_device& host);

  template <typename Handle, typename Info>
  Result<Owned<Handle>> create(VkResult(VKAPI_PTR* make)(VkDevice, const Info*,
                                                         const VkAllocationCallbacks*, Handle*),
                               typename Owned<Handle>::Destroy destroy, const Info& info,
                               std::string_view doing) const {
    Handle made = VK_NULL_HANDLE;
    MIPSTREAM_TRY(check(make(handle, &info, nullptr, &made), doing));
    return Owned<Handle>(handle, made, destroy);
  }

  // The best of `allowed_types`, a bit for each.
  Result<uint32_t> memory_type(uint32_t allowed_types, Place place) const;
  Result<Owned<VkDeviceMemory>> allocate(uint64_t bytes, uint32_t type) const;
  // For transfers, and on the device for shaders too.
  Result<Buffer> create_buffer(uint64_t size, Place place) const;

  Result<Commands> create_commands() const;
  // The commands follow all earlier work on the queue, and precede all later work and the host.
  Status begin(const Commands& commands) const;
  Status submit(const Commands& commands) const;
  Status wait(const Commands& commands) const;
  // Orders the transfers and dispatches before it and after it.
  void barrier(VkCommandBuffer commands) const;
  void barrier(VkCommandBuffer commands, VkPipelineStageFlags before,
               VkPipelineStageFlags after) const;
  // Writes words that the command buffer itself carries, so they need no room in staging.
  void write(VkCommandBuffer commands, const Buffer& buffer, uint64_t offset,
             std::span<const uint32_t> words) const;

  bool is_software() const { return properties.deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU; }
  // Whether the host turned on the feature that the format needs.
  bool has_enabled(Format format) const;

  VkPhysicalDevice physical = VK_NULL_HANDLE;
  VkDevice handle = VK_NULL_HANDLE;
  VkQueue queue = VK_NULL_HANDLE;
  uint32_t queue_family = 0;
  bool can_compute = false;
  VkPhysicalDeviceFeatures features = {};
  VkPhysicalDeviceProperties properties = {};
  VkPhysicalDeviceMemoryProperties memory = {};
};

}  // namespace mipstream::vulkan

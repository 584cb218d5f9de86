#include "client/vulkan/device.h"

#include <algorithm>
#include <vector>

namespace mipstream::vulkan {
namespace {

VkPipelineStageFlags our_stages(const Device& device) {
  return VK_PIPELINE_STAGE_TRANSFER_BIT |
         (device.can_compute ? VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT : 0);
}

}  // namespace

Result<Device> Device::adopt(const mipstream_vulkan_device& host) {
  if (host.get_instance_proc_addr == nullptr || host.instance == nullptr ||
      host.physical_device == nullptr || host.device == nullptr || host.queue == nullptr) {
    return Error{ErrorCode::kInvalidArgument,
                 "a Vulkan device needs get_instance_proc_addr, instance, physical_device, device "
                 "and queue"};
  }
  Device device;
  MIPSTREAM_ASSIGN(static_cast<Api&>(device),
                   load_api(host.get_instance_proc_addr, host.instance, host.device));
  device.physical = host.physical_device;
  device.handle = host.device;
  device.queue = host.queue;
  device.queue_family = host.queue_family;
  if (host.enabled_features != nullptr) device.features = *host.enabled_features;
  device.vkGetPhysicalDeviceProperties(device.physical, &device.properties);
  device.vkGetPhysicalDeviceMemoryProperties(device.physical, &device.memory);
  const std::string name = device.properties.deviceName;
  if (device.properties.apiVersion < VK_API_VERSION_1_1) {
    return Error{ErrorCode::kUnsupported, name + " does not have Vulkan 1.1"};
  }

  uint32_t count = 0;
  device.vkGetPhysicalDeviceQueueFamilyProperties(device.physical, &count, nullptr);
  std::vector<VkQueueFamilyProperties> families(count);
  device.vkGetPhysicalDeviceQueueFamilyProperties(device.physical, &count, families.data());
  const VkQueueFlags flags = host.queue_family < count ? families[host.queue_family].queueFlags : 0;
  if ((flags & (VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT)) == 0) {
    return Error{ErrorCode::kInvalidArgument, name + " has no queue family " +
                                                  std::to_string(host.queue_family) +
                                                  " with graphics or compute"};
  }
  device.can_compute = (flags & VK_QUEUE_COMPUTE_BIT) != 0;
  return device;
}

bool Device::has_enabled(Format format) const {
  if (format == Format::kAstc) return features.textureCompressionASTC_LDR == VK_TRUE;
  if (is_etc_family(format)) return features.textureCompressionETC2 == VK_TRUE;
  return !traits(format).compressed() || features.textureCompressionBC == VK_TRUE;
}

Result<uint32_t> Device::memory_type(uint32_t allowed_types, Place place) const {
  const bool on_host = place == Place::kHost;
  const VkMemoryPropertyFlags needed =
      on_host ? VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT : 0;
  // The CPU reads results back, which is very slow from uncached memory.
  const VkMemoryPropertyFlags liked =
      on_host ? VK_MEMORY_PROPERTY_HOST_CACHED_BIT : VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT;
  for (const VkMemoryPropertyFlags flags : {needed | liked, needed}) {
    for (uint32_t type = 0; type < memory.memoryTypeCount; ++type) {
      const bool allowed = (allowed_types >> type & 1) == 1;
      if (allowed && (memory.memoryTypes[type].propertyFlags & flags) == flags) return type;
    }
  }
  return Error{ErrorCode::kUnsupported, "the Vulkan device has no suitable type of memory"};
}

Result<Owned<VkDeviceMemory>> Device::allocate(uint64_t bytes, uint32_t type) const {
  return create(vkAllocateMemory, vkFreeMemory,
                {.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
                 .allocationSize = bytes,
                 .memoryTypeIndex = type},
                "allocate memory");
}

Result<Buffer> Device::create_buffer(uint64_t size, Place place) const {
  VkBufferUsageFlags usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT;
  if (place == Place::kDevice) usage |= VK_BUFFER_USAGE_STORAGE_BUFFER_BIT;
  Buffer buffer = {.size = size};
  MIPSTREAM_ASSIGN(
      buffer.handle,
      create(vkCreateBuffer, vkDestroyBuffer,
             {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = size, .usage = usage},
             "create a buffer"));
  VkMemoryRequirements needs;
  vkGetBufferMemoryRequirements(handle, *buffer.handle, &needs);
  MIPSTREAM_ASSIGN(const uint32_t type, memory_type(needs.memoryTypeBits, place));
  MIPSTREAM_ASSIGN(buffer.memory, allocate(needs.size, type));
  buffer.memory_bytes = needs.size;
  MIPSTREAM_TRY(
      check(vkBindBufferMemory(handle, *buffer.handle, *buffer.memory, 0), "bind memory"));
  if (place == Place::kHost) {
    void* mapped = nullptr;
    MIPSTREAM_TRY(check(vkMapMemory(handle, *buffer.memory, 0, size, 0, &mapped), "map memory"));
    buffer.mapped = static_cast<uint8_t*>(mapped);
  }
  return buffer;
}

Result<Commands> Device::create_commands() const {
  Commands commands;
  MIPSTREAM_ASSIGN(commands.pool, create(vkCreateCommandPool, vkDestroyCommandPool,
                                         {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                          .flags = VK_COMMAND_POOL_CREATE_TRANSIENT_BIT,
                                          .queueFamilyIndex = queue_family},
                                         "create a command pool"));
  MIPSTREAM_ASSIGN(commands.fence,
                   create(vkCreateFence, vkDestroyFence,
                          {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO}, "create a fence"));
  const VkCommandBufferAllocateInfo info = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                            .commandPool = *commands.pool,
                                            .level = VK_COMMAND_BUFFER_LEVEL_PRIMARY,
                                            .commandBufferCount = 1};
  MIPSTREAM_TRY(check(vkAllocateCommandBuffers(handle, &info, &commands.buffer),
                      "allocate a command buffer"));
  return commands;
}

Status Device::begin(const Commands& commands) const {
  MIPSTREAM_TRY(check(vkResetFences(handle, 1, &*commands.fence), "reset a fence"));
  MIPSTREAM_TRY(check(vkResetCommandPool(handle, *commands.pool, 0), "reset a command pool"));
  const VkCommandBufferBeginInfo info = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
                                         .flags = VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT};
  MIPSTREAM_TRY(check(vkBeginCommandBuffer(commands.buffer, &info), "begin a command buffer"));
  barrier(commands.buffer, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, our_stages(*this));
  return {};
}

Status Device::submit(const Commands& commands) const {
  barrier(commands.buffer, our_stages(*this),
          VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT);
  MIPSTREAM_TRY(check(vkEndCommandBuffer(commands.buffer), "record commands"));
  const VkSubmitInfo info = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                             .commandBufferCount = 1,
                             .pCommandBuffers = &commands.buffer};
  return check(vkQueueSubmit(queue, 1, &info, *commands.fence), "submit commands");
}

Status Device::wait(const Commands& commands) const {
  return check(vkWaitForFences(handle, 1, &*commands.fence, VK_TRUE, UINT64_MAX),
               "finish its work");
}

void Device::barrier(VkCommandBuffer commands) const {
  barrier(commands, our_stages(*this), our_stages(*this));
}

void Device::barrier(VkCommandBuffer commands, VkPipelineStageFlags before,
                     VkPipelineStageFlags after) const {
  const VkMemoryBarrier all = {
      .sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
      .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
      .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
  vkCmdPipelineBarrier(commands, before, after, 0, 1, &all, 0, nullptr, 0, nullptr);
}

void Device::write(VkCommandBuffer commands, const Buffer& buffer, uint64_t offset,
                   std::span<const uint32_t> words) const {
  constexpr size_t kMostWords = 65536 / 4;
  for (size_t at = 0; at < words.size(); at += kMostWords) {
    const size_t count = std::min(kMostWords, words.size() - at);
    vkCmdUpdateBuffer(commands, *buffer.handle, offset + 4 * at, 4 * count, &words[at]);
  }
}

}  // namespace mipstream::vulkan

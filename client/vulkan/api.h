// The Vulkan functions that the client calls, as a table for each device.
//
// The library defines no vk* symbol and keeps no global pointer, as a loader such as volk would.
// So it cannot clash with the host's loader, and two clients can use two instances.
#pragma once

#include <vulkan/vulkan_core.h>

#include <string_view>

#include "common/core/result.h"

// clang-format off
#define MIPSTREAM_INSTANCE_FUNCTIONS(X) \
  X(vkGetDeviceProcAddr) X(vkGetPhysicalDeviceFormatProperties) \
  X(vkGetPhysicalDeviceMemoryProperties) X(vkGetPhysicalDeviceProperties) \
  X(vkGetPhysicalDeviceQueueFamilyProperties)

#define MIPSTREAM_DEVICE_FUNCTIONS(X) \
  X(vkAllocateCommandBuffers) X(vkAllocateDescriptorSets) X(vkAllocateMemory) \
  X(vkBeginCommandBuffer) X(vkBindBufferMemory) X(vkBindImageMemory) X(vkCmdBindDescriptorSets) \
  X(vkCmdBindPipeline) X(vkCmdCopyBuffer) X(vkCmdCopyBufferToImage) X(vkCmdCopyImage) \
  X(vkCmdCopyImageToBuffer) X(vkCmdDispatch) X(vkCmdFillBuffer) X(vkCmdPipelineBarrier) \
  X(vkCmdPushConstants) X(vkCmdUpdateBuffer) X(vkCreateBuffer) X(vkCreateCommandPool) \
  X(vkCreateComputePipelines) X(vkCreateDescriptorPool) X(vkCreateDescriptorSetLayout) \
  X(vkCreateFence) X(vkCreateImage) X(vkCreateImageView) X(vkCreatePipelineLayout) \
  X(vkCreateShaderModule) X(vkDestroyBuffer) X(vkDestroyCommandPool) X(vkDestroyDescriptorPool) \
  X(vkDestroyDescriptorSetLayout) X(vkDestroyFence) X(vkDestroyImage) X(vkDestroyImageView) \
  X(vkDestroyPipeline) X(vkDestroyPipelineLayout) X(vkDestroyShaderModule) X(vkEndCommandBuffer) \
  X(vkFreeMemory) X(vkGetBufferMemoryRequirements) X(vkGetFenceStatus) \
  X(vkGetImageMemoryRequirements) X(vkMapMemory) X(vkQueueSubmit) X(vkQueueWaitIdle) \
  X(vkResetCommandPool) X(vkResetFences) X(vkUpdateDescriptorSets) X(vkWaitForFences)
// clang-format on

// Looks up any other function, with its type.
#define MIPSTREAM_VK_FUNCTION(get_proc_addr, handle, name) \
  reinterpret_cast<PFN_##name>((get_proc_addr)(handle, #name))

namespace mipstream::vulkan {

struct Api {
#define MIPSTREAM_DECLARE_(name) PFN_##name name = nullptr;
  MIPSTREAM_INSTANCE_FUNCTIONS(MIPSTREAM_DECLARE_)
  MIPSTREAM_DEVICE_FUNCTIONS(MIPSTREAM_DECLARE_)
#undef MIPSTREAM_DECLARE_
};

Result<Api> load_api(PFN_vkGetInstanceProcAddr get_proc_addr, VkInstance instance, VkDevice device);

// A lack of memory is kTooLarge, and any other failure kDevice. `doing` is such as "create a
// fence".
Status check(VkResult result, std::string_view doing);

}  // namespace mipstream::vulkan

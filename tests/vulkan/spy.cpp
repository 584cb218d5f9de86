#include "tests/vulkan/spy.h"

#include <algorithm>
#include <map>

#include "client/vulkan/api.h"
#include "tests/support/checks.h"

namespace mipstream::test {
namespace {

Spy spy;
PFN_vkGetInstanceProcAddr real_lookup;
vulkan::Api real;
std::map<VkDeviceMemory, uint64_t> sizes;

VkResult allocate(VkDevice device, const VkMemoryAllocateInfo* info,
                  const VkAllocationCallbacks* callbacks, VkDeviceMemory* memory) {
  if (spy.allocations_left == 0) return VK_ERROR_OUT_OF_DEVICE_MEMORY;
  --spy.allocations_left;
  const VkResult result = real.vkAllocateMemory(device, info, callbacks, memory);
  if (result != VK_SUCCESS) return result;
  ++spy.allocations;
  spy.allocated_bytes += sizes[*memory] = info->allocationSize;
  spy.peak_bytes = std::max(spy.peak_bytes, spy.allocated_bytes);
  return result;
}

void release(VkDevice device, VkDeviceMemory memory, const VkAllocationCallbacks* callbacks) {
  --spy.allocations;
  spy.allocated_bytes -= sizes.at(memory);
  real.vkFreeMemory(device, memory, callbacks);
}

VkResult fence_status(VkDevice device, VkFence fence) {
  if (spy.lost) return VK_ERROR_DEVICE_LOST;
  return spy.stalled ? VK_NOT_READY : real.vkGetFenceStatus(device, fence);
}

VkResult submit(VkQueue queue, uint32_t count, const VkSubmitInfo* infos, VkFence fence) {
  return spy.lost ? VK_ERROR_DEVICE_LOST : real.vkQueueSubmit(queue, count, infos, fence);
}

VkResult wait_for_fences(VkDevice device, uint32_t count, const VkFence* fences, VkBool32 all,
                         uint64_t timeout) {
  ++spy.waits;
  return spy.lost ? VK_ERROR_DEVICE_LOST
                  : real.vkWaitForFences(device, count, fences, all, timeout);
}

VkResult wait_idle(VkQueue queue) {
  ++spy.waits;
  const VkResult result = real.vkQueueWaitIdle(queue);
  return spy.lost ? VK_ERROR_DEVICE_LOST : result;
}

PFN_vkVoidFunction device_lookup(VkDevice device, const char* name) {
  const std::map<std::string_view, PFN_vkVoidFunction> replaced = {
      {"vkAllocateMemory", reinterpret_cast<PFN_vkVoidFunction>(allocate)},
      {"vkFreeMemory", reinterpret_cast<PFN_vkVoidFunction>(release)},
      {"vkGetFenceStatus", reinterpret_cast<PFN_vkVoidFunction>(fence_status)},
      {"vkQueueSubmit", reinterpret_cast<PFN_vkVoidFunction>(submit)},
      {"vkQueueWaitIdle", reinterpret_cast<PFN_vkVoidFunction>(wait_idle)},
      {"vkWaitForFences", reinterpret_cast<PFN_vkVoidFunction>(wait_for_fences)}};
  return replaced.contains(name) ? replaced.at(name) : real.vkGetDeviceProcAddr(device, name);
}

PFN_vkVoidFunction instance_lookup(VkInstance instance, const char* name) {
  if (std::string_view(name) != "vkGetDeviceProcAddr") return real_lookup(instance, name);
  return reinterpret_cast<PFN_vkVoidFunction>(device_lookup);
}

}  // namespace

Spy& spy_on(mipstream_vulkan_device& device) {
  real_lookup = std::exchange(device.get_instance_proc_addr, instance_lookup);
  real = value_of(vulkan::load_api(real_lookup, device.instance, device.device));
  return spy = {};
}

}  // namespace mipstream::test

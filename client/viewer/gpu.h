// The viewer's Vulkan device. Here and in the rest of the viewer, failures throw.
#pragma once

#include <mipstream/vulkan.h>

#include <functional>
#include <memory>
#include <string>
#include <type_traits>
#include <vector>

namespace mipstream::viewer {

// `doing` completes "Vulkan cannot ...".
void check(VkResult result, const char* doing);

// A Vulkan object that destroys itself.
template <typename Handle>
using Owned = std::unique_ptr<std::remove_pointer_t<Handle>, std::function<void(Handle)>>;

// The items of a vkEnumerate or vkGet function that is called once to count and once to fill.
template <typename Item, typename Function, typename... Arguments>
std::vector<Item> list_of(Function function, Arguments... arguments) {
  uint32_t count = 0;
  function(arguments..., &count, nullptr);
  std::vector<Item> items(count);
  function(arguments..., &count, items.data());
  items.resize(count);
  return items;
}

// What a window system needs of a device. Empty when there is no window.
struct Presentation {
  std::vector<const char*> instance_extensions;
  std::function<VkSurfaceKHR(VkInstance)> create_surface;
};

class Gpu {
 public:
  Gpu(const Presentation& presentation, bool validate);
  Gpu(const Gpu&) = delete;

  // For mipstream_attach_vulkan, and for our own use of its handles.
  const mipstream_vulkan_device& handles() const { return handles_; }
  VkDevice device() const { return handles_.device; }
  VkSurfaceKHR surface() const { return surface_.get(); }
  const VkPhysicalDeviceProperties& properties() const { return properties_; }

  // Such as create(vkCreateFence, vkDestroyFence, {...}).
  template <typename Info, typename Handle>
  Owned<Handle> create(VkResult (*make)(VkDevice, const Info*, const VkAllocationCallbacks*,
                                        Handle*),
                       void (*destroy)(VkDevice, Handle, const VkAllocationCallbacks*),
                       const std::type_identity_t<Info>& info) const {
    Handle handle = VK_NULL_HANDLE;
    check(make(device(), &info, nullptr, &handle), "create an object");
    return own(handle, destroy);
  }
  template <typename Handle>
  Owned<Handle> own(Handle handle,
                    void (*destroy)(VkDevice, Handle, const VkAllocationCallbacks*)) const {
    return {handle, [owner = device(), destroy](Handle owned) { destroy(owner, owned, nullptr); }};
  }
  Owned<VkDeviceMemory> allocate(const VkMemoryRequirements& needs,
                                 VkMemoryPropertyFlags flags) const;

  // Over all devices of this process, destroyed ones too. Each was printed to stderr.
  static uint32_t validation_messages();

 private:
  void create_instance(std::vector<const char*> extensions, bool validate);
  void choose_physical_device();
  void create_device();

  Owned<VkInstance> instance_;
  Owned<VkDebugUtilsMessengerEXT> messenger_;
  Owned<VkSurfaceKHR> surface_;
  Owned<VkDevice> device_;
  VkPhysicalDeviceProperties properties_ = {};
  VkPhysicalDeviceFeatures features_ = {};
  mipstream_vulkan_device handles_ = {sizeof handles_};
};

}  // namespace mipstream::viewer

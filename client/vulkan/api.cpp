#include "client/vulkan/api.h"

namespace mipstream::vulkan {
namespace {

std::string cause_of(VkResult result) {
  switch (result) {
    case VK_ERROR_OUT_OF_HOST_MEMORY:
      return "out of host memory";
    case VK_ERROR_OUT_OF_DEVICE_MEMORY:
      return "out of device memory";
    case VK_ERROR_TOO_MANY_OBJECTS:
      return "too many objects";
    case VK_ERROR_DEVICE_LOST:
      return "the device is lost";
    case VK_ERROR_INCOMPATIBLE_DRIVER:
      return "no compatible driver is installed";
    case VK_ERROR_INITIALIZATION_FAILED:
      return "no driver found a device";
    case VK_ERROR_LAYER_NOT_PRESENT:
      return "the validation layer is not installed";
    case VK_ERROR_EXTENSION_NOT_PRESENT:
      return "an extension is missing";
    default:
      return "error " + std::to_string(result);
  }
}

}  // namespace

Result<Api> load_api(PFN_vkGetInstanceProcAddr get_proc_addr, VkInstance instance,
                     VkDevice device) {
  Api api;
  const char* missing = nullptr;
#define MIPSTREAM_LOAD_(name)                                      \
  api.name = MIPSTREAM_VK_FUNCTION(get_proc_addr, instance, name); \
  if (api.name == nullptr) missing = #name;
  MIPSTREAM_INSTANCE_FUNCTIONS(MIPSTREAM_LOAD_)
#undef MIPSTREAM_LOAD_
  if (missing == nullptr) {
#define MIPSTREAM_LOAD_(name)                                              \
  api.name = MIPSTREAM_VK_FUNCTION(api.vkGetDeviceProcAddr, device, name); \
  if (api.name == nullptr) missing = #name;
    MIPSTREAM_DEVICE_FUNCTIONS(MIPSTREAM_LOAD_)
#undef MIPSTREAM_LOAD_
  }
  if (missing != nullptr) {
    return Error{ErrorCode::kUnsupported, std::string("the Vulkan driver has no ") + missing};
  }
  return api;
}

Status check(VkResult result, std::string_view doing) {
  if (result >= VK_SUCCESS) return {};
  const bool lacks_memory = result == VK_ERROR_OUT_OF_HOST_MEMORY ||
                            result == VK_ERROR_OUT_OF_DEVICE_MEMORY ||
                            result == VK_ERROR_TOO_MANY_OBJECTS;
  return Error{lacks_memory ? ErrorCode::kTooLarge : ErrorCode::kDevice,
               "Vulkan could not " + std::string(doing) + ": " + cause_of(result)};
}

}  // namespace mipstream::vulkan

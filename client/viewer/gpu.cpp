#include "client/viewer/gpu.h"

#include <atomic>
#include <cstdio>
#include <stdexcept>

namespace mipstream::viewer {
namespace {

std::atomic<uint32_t> message_count = 0;

VKAPI_ATTR VkBool32 VKAPI_CALL print_message(VkDebugUtilsMessageSeverityFlagBitsEXT /*severity*/,
                                             VkDebugUtilsMessageTypeFlagsEXT /*type*/,
                                             const VkDebugUtilsMessengerCallbackDataEXT* data,
                                             void* /*user*/) {
  std::fprintf(stderr, "%s\n", data->pMessage);
  ++message_count;
  return VK_FALSE;
}

std::string cause_of(VkResult result) {
  switch (result) {
    case VK_ERROR_OUT_OF_HOST_MEMORY:
    case VK_ERROR_OUT_OF_DEVICE_MEMORY:
      return "out of memory";
    case VK_ERROR_DEVICE_LOST:
      return "the device was lost";
    case VK_ERROR_SURFACE_LOST_KHR:
      return "the window was lost";
    case VK_ERROR_LAYER_NOT_PRESENT:
      return "the validation layer is not installed";
    case VK_ERROR_INCOMPATIBLE_DRIVER:
      return "no driver is installed (Mesa's lavapipe needs no GPU)";
    default:
      return "error " + std::to_string(result);
  }
}

// Lower is better.
int rank_of(VkPhysicalDeviceType type) {
  switch (type) {
    case VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU:
      return 0;
    case VK_PHYSICAL_DEVICE_TYPE_CPU:
      return 2;
    default:
      return 1;
  }
}

}  // namespace

void check(VkResult result, const char* doing) {
  if (result >= VK_SUCCESS) return;
  throw std::runtime_error(std::string("Vulkan cannot ") + doing + ": " + cause_of(result));
}

uint32_t Gpu::validation_messages() { return message_count; }

Gpu::Gpu(const Presentation& presentation, bool validate) {
  create_instance(presentation.instance_extensions, validate);
  if (presentation.create_surface) {
    surface_ = {presentation.create_surface(instance_.get()), [this](VkSurfaceKHR surface) {
                  vkDestroySurfaceKHR(instance_.get(), surface, nullptr);
                }};
  }
  choose_physical_device();
  create_device();
}

void Gpu::create_instance(std::vector<const char*> extensions, bool validate) {
  if (validate) extensions.push_back(VK_EXT_DEBUG_UTILS_EXTENSION_NAME);
  const char* const layer = "VK_LAYER_KHRONOS_validation";
  const VkApplicationInfo application = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                         .pApplicationName = "mipstream-view",
                                         .apiVersion = VK_API_VERSION_1_1};
  const VkInstanceCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
      .pApplicationInfo = &application,
      .enabledLayerCount = validate ? 1U : 0U,
      .ppEnabledLayerNames = &layer,
      .enabledExtensionCount = static_cast<uint32_t>(extensions.size()),
      .ppEnabledExtensionNames = extensions.data()};
  VkInstance instance = nullptr;
  check(vkCreateInstance(&info, nullptr, &instance), "start");
  instance_ = {instance, [](VkInstance owned) { vkDestroyInstance(owned, nullptr); }};
  handles_.instance = instance;
  handles_.get_instance_proc_addr = vkGetInstanceProcAddr;
  if (!validate) return;

  const auto create = reinterpret_cast<PFN_vkCreateDebugUtilsMessengerEXT>(
      vkGetInstanceProcAddr(instance, "vkCreateDebugUtilsMessengerEXT"));
  const auto destroy = reinterpret_cast<PFN_vkDestroyDebugUtilsMessengerEXT>(
      vkGetInstanceProcAddr(instance, "vkDestroyDebugUtilsMessengerEXT"));
  VkDebugUtilsMessengerCreateInfoEXT wanted = {
      VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT};
  wanted.messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT |
                           VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT;
  wanted.messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT;
  wanted.pfnUserCallback = print_message;
  VkDebugUtilsMessengerEXT messenger = VK_NULL_HANDLE;
  check(create(instance, &wanted, nullptr, &messenger), "listen to the validation layer");
  messenger_ = {messenger,
                [=](VkDebugUtilsMessengerEXT owned) { destroy(instance, owned, nullptr); }};
}

void Gpu::choose_physical_device() {
  for (VkPhysicalDevice candidate :
       list_of<VkPhysicalDevice>(vkEnumeratePhysicalDevices, instance_.get())) {
    VkPhysicalDeviceProperties properties;
    vkGetPhysicalDeviceProperties(candidate, &properties);
    VkPhysicalDeviceFeatures features;
    vkGetPhysicalDeviceFeatures(candidate, &features);
    const bool is_better = handles_.physical_device == nullptr ||
                           rank_of(properties.deviceType) < rank_of(properties_.deviceType);
    if (!is_better || properties.apiVersion < VK_API_VERSION_1_1 ||
        !features.fragmentStoresAndAtomics) {
      continue;
    }
    const auto families =
        list_of<VkQueueFamilyProperties>(vkGetPhysicalDeviceQueueFamilyProperties, candidate);
    for (uint32_t family = 0; family < families.size(); ++family) {
      VkBool32 presents = VK_TRUE;
      if (surface_) vkGetPhysicalDeviceSurfaceSupportKHR(candidate, family, surface(), &presents);
      if (!presents || (families[family].queueFlags & VK_QUEUE_GRAPHICS_BIT) == 0) continue;
      handles_.physical_device = candidate;
      handles_.queue_family = family;
      properties_ = properties;
      features_ = {.textureCompressionETC2 = features.textureCompressionETC2,
                   .textureCompressionASTC_LDR = features.textureCompressionASTC_LDR,
                   .textureCompressionBC = features.textureCompressionBC,
                   .fragmentStoresAndAtomics = VK_TRUE};
      break;
    }
  }
  if (handles_.physical_device == nullptr) {
    throw std::runtime_error("no device can draw here with Vulkan 1.1 and fragment shader atomics");
  }
}

void Gpu::create_device() {
  const float priority = 1;
  const VkDeviceQueueCreateInfo queue = {
      VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, nullptr, 0, handles_.queue_family, 1, &priority};
  const char* const swapchain = VK_KHR_SWAPCHAIN_EXTENSION_NAME;
  const VkDeviceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                                   .queueCreateInfoCount = 1,
                                   .pQueueCreateInfos = &queue,
                                   .enabledExtensionCount = surface_ ? 1U : 0U,
                                   .ppEnabledExtensionNames = &swapchain,
                                   .pEnabledFeatures = &features_};
  check(vkCreateDevice(handles_.physical_device, &info, nullptr, &handles_.device),
        "open the device");
  device_ = {device(), [](VkDevice owned) { vkDestroyDevice(owned, nullptr); }};
  vkGetDeviceQueue(device(), handles_.queue_family, 0, &handles_.queue);
  handles_.enabled_features = &features_;
}

Owned<VkDeviceMemory> Gpu::allocate(const VkMemoryRequirements& needs,
                                    VkMemoryPropertyFlags flags) const {
  VkPhysicalDeviceMemoryProperties memory;
  vkGetPhysicalDeviceMemoryProperties(handles_.physical_device, &memory);
  for (uint32_t type = 0; type < memory.memoryTypeCount; ++type) {
    if ((needs.memoryTypeBits >> type & 1) == 1 &&
        (memory.memoryTypes[type].propertyFlags & flags) == flags) {
      return create(vkAllocateMemory, vkFreeMemory,
                    {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, nullptr, needs.size, type});
    }
  }
  throw std::runtime_error("the device has no memory of the kind that the picture needs");
}

}  // namespace mipstream::viewer

#include "client/vulkan/headless.h"

#include <dlfcn.h>
#include <link.h>

#include <vector>

#include "client/vulkan/api.h"

#define INSTANCE_FUNCTION(name) \
  MIPSTREAM_VK_FUNCTION(device_.get_instance_proc_addr, device_.instance, name)

namespace mipstream::vulkan {
namespace {

int preference(VkPhysicalDeviceType type) {
  if (type == VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU) return 3;
  if (type == VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU) return 2;
  return type == VK_PHYSICAL_DEVICE_TYPE_CPU ? 0 : 1;
}

VKAPI_ATTR VkBool32 VKAPI_CALL report(VkDebugUtilsMessageSeverityFlagBitsEXT /*severity*/,
                                      VkDebugUtilsMessageTypeFlagsEXT /*type*/,
                                      const VkDebugUtilsMessengerCallbackDataEXT* data,
                                      void* options) {
  static_cast<HeadlessOptions*>(options)->on_validation_error(data->pMessage);
  return VK_FALSE;
}

// The loader unloads drivers with the instance. What their globals point to would then look leaked
// to a leak checker, and drown the leaks that are ours.
void keep_libraries_loaded() {
  std::vector<std::string> paths;
  dl_iterate_phdr(
      [](dl_phdr_info* library, size_t /*size*/, void* list) {
        static_cast<std::vector<std::string>*>(list)->emplace_back(library->dlpi_name);
        return 0;
      },
      &paths);
  for (const std::string& path : paths) dlopen(path.c_str(), RTLD_LAZY | RTLD_NOLOAD);
}

}  // namespace

Result<std::unique_ptr<HeadlessDevice>> HeadlessDevice::create(HeadlessOptions options) {
  auto made = std::make_unique<HeadlessDevice>();
  made->options_ = std::move(options);
  Status status = made->create_instance();
  if (status.ok()) status = made->choose_physical_device();
  if (status.ok()) status = made->create_device();
  if (status.ok()) return made;
  return Error{ErrorCode::kUnsupported, "no usable GPU: " + status.error().message};
}

HeadlessDevice::~HeadlessDevice() {
  keep_libraries_loaded();
  if (device_.device != nullptr) INSTANCE_FUNCTION(vkDestroyDevice)(device_.device, nullptr);
  if (messenger_ != VK_NULL_HANDLE) {
    INSTANCE_FUNCTION(vkDestroyDebugUtilsMessengerEXT)(device_.instance, messenger_, nullptr);
  }
  if (device_.instance != nullptr) INSTANCE_FUNCTION(vkDestroyInstance)(device_.instance, nullptr);
}

Status HeadlessDevice::create_instance() {
  // Never closed: drivers leave threads and exit handlers behind.
  void* loader = dlopen("libvulkan.so.1", RTLD_NOW | RTLD_LOCAL);
  if (loader != nullptr) {
    device_.get_instance_proc_addr = MIPSTREAM_VK_FUNCTION(dlsym, loader, vkGetInstanceProcAddr);
  }
  if (device_.get_instance_proc_addr == nullptr) {
    return Error{ErrorCode::kUnsupported, "the Vulkan loader libvulkan.so.1 is not installed"};
  }

  const VkApplicationInfo application = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                         .pApplicationName = "mipstream",
                                         .apiVersion = VK_API_VERSION_1_1};
  VkInstanceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                               .pApplicationInfo = &application};
  const char* const layer = "VK_LAYER_KHRONOS_validation";
  const char* const extensions[] = {VK_EXT_DEBUG_UTILS_EXTENSION_NAME,
                                    VK_EXT_VALIDATION_FEATURES_EXTENSION_NAME};
  const auto hazards = VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT;
  const VkValidationFeaturesEXT checks = {.sType = VK_STRUCTURE_TYPE_VALIDATION_FEATURES_EXT,
                                          .enabledValidationFeatureCount = 1,
                                          .pEnabledValidationFeatures = &hazards};
  if (options_.on_validation_error) {
    info.pNext = &checks;
    info.enabledLayerCount = 1;
    info.ppEnabledLayerNames = &layer;
    info.enabledExtensionCount = 2;
    info.ppEnabledExtensionNames = extensions;
  }
  VkInstance instance = nullptr;
  MIPSTREAM_TRY(check(INSTANCE_FUNCTION(vkCreateInstance)(&info, nullptr, &instance), "start"));
  device_.instance = instance;
  if (!options_.on_validation_error) return {};

  const VkDebugUtilsMessengerCreateInfoEXT messenger = {
      .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
      .messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT |
                         VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
      .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT,
      .pfnUserCallback = report,
      .pUserData = &options_};
  return check(
      INSTANCE_FUNCTION(vkCreateDebugUtilsMessengerEXT)(instance, &messenger, nullptr, &messenger_),
      "create a debug messenger");
}

Status HeadlessDevice::choose_physical_device() {
  const auto enumerate = INSTANCE_FUNCTION(vkEnumeratePhysicalDevices);
  const auto get_families = INSTANCE_FUNCTION(vkGetPhysicalDeviceQueueFamilyProperties);
  uint32_t count = 0;
  MIPSTREAM_TRY(check(enumerate(device_.instance, &count, nullptr), "list devices"));
  std::vector<VkPhysicalDevice> candidates(count);
  MIPSTREAM_TRY(check(enumerate(device_.instance, &count, candidates.data()), "list devices"));

  int best = -1;
  for (VkPhysicalDevice candidate : candidates) {
    VkPhysicalDeviceProperties properties;
    INSTANCE_FUNCTION(vkGetPhysicalDeviceProperties)(candidate, &properties);
    get_families(candidate, &count, nullptr);
    std::vector<VkQueueFamilyProperties> families(count);
    get_families(candidate, &count, families.data());
    for (uint32_t family = 0; family < count; ++family) {
      if (properties.apiVersion < VK_API_VERSION_1_1 || preference(properties.deviceType) <= best ||
          (families[family].queueFlags & VK_QUEUE_COMPUTE_BIT) == 0) {
        continue;
      }
      best = preference(properties.deviceType);
      device_.physical_device = candidate;
      device_.queue_family = family;
      name_ = properties.deviceName;
      is_software_ = properties.deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU;
    }
  }
  if (best < 0) return Error{ErrorCode::kUnsupported, "no device has Vulkan 1.1 with compute"};
  return {};
}

Status HeadlessDevice::create_device() {
  VkPhysicalDeviceFeatures offered;
  INSTANCE_FUNCTION(vkGetPhysicalDeviceFeatures)(device_.physical_device, &offered);
  features_.textureCompressionBC = offered.textureCompressionBC;
  features_.textureCompressionETC2 = offered.textureCompressionETC2;
  features_.textureCompressionASTC_LDR = offered.textureCompressionASTC_LDR;
  features_.fragmentStoresAndAtomics = offered.fragmentStoresAndAtomics;

  const float priority = 1;
  const VkDeviceQueueCreateInfo queue = {.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                         .queueFamilyIndex = device_.queue_family,
                                         .queueCount = 1,
                                         .pQueuePriorities = &priority};
  VkDeviceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                             .queueCreateInfoCount = 1,
                             .pQueueCreateInfos = &queue,
                             .pEnabledFeatures = &features_};
  const char* const extension = VK_KHR_PIPELINE_EXECUTABLE_PROPERTIES_EXTENSION_NAME;
  const VkPhysicalDevicePipelineExecutablePropertiesFeaturesKHR statistics = {
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PIPELINE_EXECUTABLE_PROPERTIES_FEATURES_KHR,
      .pipelineExecutableInfo = VK_TRUE};
  if (options_.shader_statistics) {
    info.pNext = &statistics;
    info.enabledExtensionCount = 1;
    info.ppEnabledExtensionNames = &extension;
  }
  VkDevice device = nullptr;
  MIPSTREAM_TRY(
      check(INSTANCE_FUNCTION(vkCreateDevice)(device_.physical_device, &info, nullptr, &device),
            "open " + name_));
  device_.device = device;
  INSTANCE_FUNCTION(vkGetDeviceQueue)(device, device_.queue_family, 0, &device_.queue);
  device_.enabled_features = &features_;
  device_.decoder = MIPSTREAM_DECODER_GPU;
  return {};
}

}  // namespace mipstream::vulkan

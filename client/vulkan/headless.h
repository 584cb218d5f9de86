// A Vulkan device of our own, with no window: for the command line, benchmarks and tests.
#pragma once

#include <mipstream/vulkan.h>

#include <functional>
#include <memory>
#include <string>

#include "common/core/result.h"

namespace mipstream::vulkan {

struct HeadlessOptions {
  // If set, the validation layer runs, with its synchronisation checks, and reports here.
  std::function<void(const char* message)> on_validation_error;
  // Enables VK_KHR_pipeline_executable_properties.
  bool shader_statistics = false;
};

class HeadlessDevice {
 public:
  // Takes a discrete GPU before an integrated one, and that before a software driver. The loader's
  // own variable VK_ICD_FILENAMES narrows the choice. Fails with kUnsupported if there is none.
  static Result<std::unique_ptr<HeadlessDevice>> create(HeadlessOptions options = {});

  HeadlessDevice() = default;
  HeadlessDevice(const HeadlessDevice&) = delete;
  HeadlessDevice& operator=(const HeadlessDevice&) = delete;
  ~HeadlessDevice();

  // Its `decoder` is MIPSTREAM_DECODER_GPU.
  const mipstream_vulkan_device& device() const { return device_; }
  const std::string& name() const { return name_; }
  bool is_software() const { return is_software_; }

 private:
  Status create_instance();
  Status choose_physical_device();
  Status create_device();

  HeadlessOptions options_;
  mipstream_vulkan_device device_ = {.struct_size = sizeof device_};
  VkPhysicalDeviceFeatures features_ = {};
  VkDebugUtilsMessengerEXT messenger_ = VK_NULL_HANDLE;
  std::string name_;
  bool is_software_ = false;
};

}  // namespace mipstream::vulkan

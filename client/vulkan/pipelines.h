// The compute pipelines of the decoder, which all have the layout that shaders/job.glsl declares.
#pragma once

#include <array>
#include <map>

#include "client/vulkan/shader_layout.h"

namespace mipstream::vulkan {

class Pipelines {
 public:
  static constexpr uint32_t kBindings = 4;

  // The push constants.
  struct Constants {
    uint32_t first_item = 0;
    uint32_t argument = 0;
  };

  static Result<Pipelines> create(const Device& device);

  // Compiles the shader when first asked for it.
  Result<VkPipeline> get(std::string_view shader, VkPipelineCreateFlags flags = 0);
  void set_buffers(const std::array<VkDescriptorBufferInfo, kBindings>& buffers) const {
    layout_.set_descriptors(*device_, buffers);
  }
  Status record_dispatch(VkCommandBuffer commands, std::string_view shader, Constants constants,
                         uint32_t groups);

 private:
  explicit Pipelines(const Device& device) : device_(&device) {}

  const Device* device_;
  ShaderLayout layout_;
  std::map<std::string_view, Owned<VkPipeline>> pipelines_;
};

}  // namespace mipstream::vulkan

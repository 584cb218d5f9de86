// A pipeline layout with its one descriptor set.
#pragma once

#include <vector>

#include "client/vulkan/device.h"

namespace mipstream::vulkan {

class ShaderLayout {
 public:
  // Storage buffers take the first bindings, and images with samplers the next.
  struct Shape {
    uint32_t buffers = 0;
    uint32_t images = 0;
    uint32_t constant_words = 0;
    VkShaderStageFlags stages = VK_SHADER_STAGE_COMPUTE_BIT;
  };

  static Result<ShaderLayout> create(const Device& device, Shape shape);

  VkPipelineLayout handle() const { return *layout_; }
  void set_descriptors(const Device& device, std::span<const VkDescriptorBufferInfo> buffers,
                       std::span<const VkDescriptorImageInfo> images = {}) const;
  void bind(const Device& device, VkCommandBuffer commands, VkPipelineBindPoint point,
            VkPipeline pipeline) const;

 private:
  std::vector<VkDescriptorSetLayoutBinding> bindings_;
  Owned<VkDescriptorSetLayout> set_layout_;
  Owned<VkPipelineLayout> layout_;
  Owned<VkDescriptorPool> pool_;
  VkDescriptorSet set_ = VK_NULL_HANDLE;
};

Result<Owned<VkShaderModule>> load_shader(const Device& device, std::span<const uint32_t> spirv);

}  // namespace mipstream::vulkan

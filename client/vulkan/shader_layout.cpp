#include "client/vulkan/shader_layout.h"

namespace mipstream::vulkan {

Result<ShaderLayout> ShaderLayout::create(const Device& device, Shape shape) {
  ShaderLayout made;
  std::vector<VkDescriptorPoolSize> sizes;
  const uint32_t count = shape.buffers + shape.images;
  for (uint32_t binding = 0; binding < count; ++binding) {
    const VkDescriptorType type = binding < shape.buffers
                                      ? VK_DESCRIPTOR_TYPE_STORAGE_BUFFER
                                      : VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
    made.bindings_.push_back({binding, type, 1, shape.stages});
    sizes.push_back({type, 1});
  }
  MIPSTREAM_ASSIGN(
      made.set_layout_,
      device.create(device.vkCreateDescriptorSetLayout, device.vkDestroyDescriptorSetLayout,
                    {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
                     .bindingCount = count,
                     .pBindings = made.bindings_.data()},
                    "create a descriptor set layout"));
  const VkPushConstantRange constants = {shape.stages, 0, 4 * shape.constant_words};
  MIPSTREAM_ASSIGN(made.layout_,
                   device.create(device.vkCreatePipelineLayout, device.vkDestroyPipelineLayout,
                                 {.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                                  .setLayoutCount = 1,
                                  .pSetLayouts = &*made.set_layout_,
                                  .pushConstantRangeCount = constants.size == 0 ? 0U : 1U,
                                  .pPushConstantRanges = &constants},
                                 "create a pipeline layout"));
  MIPSTREAM_ASSIGN(made.pool_,
                   device.create(device.vkCreateDescriptorPool, device.vkDestroyDescriptorPool,
                                 {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
                                  .maxSets = 1,
                                  .poolSizeCount = count,
                                  .pPoolSizes = sizes.data()},
                                 "create a descriptor pool"));
  const VkDescriptorSetAllocateInfo set = {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
                                           .descriptorPool = *made.pool_,
                                           .descriptorSetCount = 1,
                                           .pSetLayouts = &*made.set_layout_};
  MIPSTREAM_TRY(check(device.vkAllocateDescriptorSets(device.handle, &set, &made.set_),
                      "allocate a descriptor set"));
  return made;
}

void ShaderLayout::set_descriptors(const Device& device,
                                   std::span<const VkDescriptorBufferInfo> buffers,
                                   std::span<const VkDescriptorImageInfo> images) const {
  for (const VkDescriptorSetLayoutBinding& each : bindings_) {
    const bool is_buffer = each.binding < buffers.size();
    const VkWriteDescriptorSet write = {
        .sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
        .dstSet = set_,
        .dstBinding = each.binding,
        .descriptorCount = 1,
        .descriptorType = each.descriptorType,
        .pImageInfo = is_buffer ? nullptr : &images[each.binding - buffers.size()],
        .pBufferInfo = is_buffer ? &buffers[each.binding] : nullptr};
    device.vkUpdateDescriptorSets(device.handle, 1, &write, 0, nullptr);
  }
}

void ShaderLayout::bind(const Device& device, VkCommandBuffer commands, VkPipelineBindPoint point,
                        VkPipeline pipeline) const {
  device.vkCmdBindPipeline(commands, point, pipeline);
  device.vkCmdBindDescriptorSets(commands, point, *layout_, 0, 1, &set_, 0, nullptr);
}

Result<Owned<VkShaderModule>> load_shader(const Device& device, std::span<const uint32_t> spirv) {
  return device.create(device.vkCreateShaderModule, device.vkDestroyShaderModule,
                       {.sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
                        .codeSize = spirv.size_bytes(),
                        .pCode = spirv.data()},
                       "load a shader");
}

}  // namespace mipstream::vulkan

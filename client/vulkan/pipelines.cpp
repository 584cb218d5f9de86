#include "client/vulkan/pipelines.h"

#include <algorithm>

#include "client/vulkan/shaders.h"

namespace mipstream::vulkan {

Result<Pipelines> Pipelines::create(const Device& device) {
  Pipelines made(device);
  std::array<VkDescriptorSetLayoutBinding, kBindings> bindings;
  for (uint32_t i = 0; i < kBindings; ++i) {
    bindings[i] = {i, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_COMPUTE_BIT};
  }
  MIPSTREAM_ASSIGN(
      made.set_layout_,
      device.create(device.vkCreateDescriptorSetLayout, device.vkDestroyDescriptorSetLayout,
                    {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
                     .bindingCount = kBindings,
                     .pBindings = bindings.data()},
                    "create a descriptor set layout"));
  const VkPushConstantRange constants = {VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof(Constants)};
  MIPSTREAM_ASSIGN(made.layout_,
                   device.create(device.vkCreatePipelineLayout, device.vkDestroyPipelineLayout,
                                 {.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                                  .setLayoutCount = 1,
                                  .pSetLayouts = &*made.set_layout_,
                                  .pushConstantRangeCount = 1,
                                  .pPushConstantRanges = &constants},
                                 "create a pipeline layout"));
  const VkDescriptorPoolSize size = {VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, kBindings};
  MIPSTREAM_ASSIGN(made.pool_,
                   device.create(device.vkCreateDescriptorPool, device.vkDestroyDescriptorPool,
                                 {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
                                  .maxSets = 1,
                                  .poolSizeCount = 1,
                                  .pPoolSizes = &size},
                                 "create a descriptor pool"));
  const VkDescriptorSetAllocateInfo set = {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
                                           .descriptorPool = *made.pool_,
                                           .descriptorSetCount = 1,
                                           .pSetLayouts = &*made.set_layout_};
  MIPSTREAM_TRY(check(device.vkAllocateDescriptorSets(device.handle, &set, &made.set_),
                      "allocate a descriptor set"));
  return made;
}

Result<VkPipeline> Pipelines::get(std::string_view shader, VkPipelineCreateFlags flags) {
  if (const auto found = pipelines_.find(shader); found != pipelines_.end()) return *found->second;
  const std::span<const Shader> shaders = all_shaders();
  const auto source = std::find_if(shaders.begin(), shaders.end(),
                                   [&](const Shader& each) { return each.name == shader; });
  if (source == shaders.end()) {
    return Error{ErrorCode::kNotFound, "there is no shader " + std::string(shader)};
  }
  MIPSTREAM_ASSIGN(const Owned<VkShaderModule> module,
                   device_->create(device_->vkCreateShaderModule, device_->vkDestroyShaderModule,
                                   {.sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
                                    .codeSize = source->code.size_bytes(),
                                    .pCode = source->code.data()},
                                   "load a shader"));
  const VkComputePipelineCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
      .flags = flags,
      .stage = {.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                .module = *module,
                .pName = "main"},
      .layout = *layout_};
  VkPipeline pipeline = VK_NULL_HANDLE;
  MIPSTREAM_TRY(check(device_->vkCreateComputePipelines(device_->handle, VK_NULL_HANDLE, 1, &info,
                                                        nullptr, &pipeline),
                      "compile the shader " + std::string(shader)));
  pipelines_[source->name] = {device_->handle, pipeline, device_->vkDestroyPipeline};
  return pipeline;
}

void Pipelines::set_buffers(const std::array<VkDescriptorBufferInfo, kBindings>& buffers) const {
  std::array<VkWriteDescriptorSet, kBindings> writes;
  for (uint32_t i = 0; i < kBindings; ++i) {
    writes[i] = {.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                 .dstSet = set_,
                 .dstBinding = i,
                 .descriptorCount = 1,
                 .descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                 .pBufferInfo = &buffers[i]};
  }
  device_->vkUpdateDescriptorSets(device_->handle, kBindings, writes.data(), 0, nullptr);
}

Status Pipelines::record_dispatch(VkCommandBuffer commands, std::string_view shader,
                                  Constants constants, uint32_t groups) {
  MIPSTREAM_ASSIGN(VkPipeline pipeline, get(shader));
  device_->vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
  device_->vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_COMPUTE, *layout_, 0, 1, &set_,
                                   0, nullptr);
  device_->vkCmdPushConstants(commands, *layout_, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof constants,
                              &constants);
  device_->vkCmdDispatch(commands, groups, 1, 1);
  return {};
}

}  // namespace mipstream::vulkan

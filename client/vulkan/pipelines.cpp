#include "client/vulkan/pipelines.h"

#include <algorithm>

#include "client/vulkan/shaders.h"

namespace mipstream::vulkan {

Result<Pipelines> Pipelines::create(const Device& device) {
  Pipelines made(device);
  MIPSTREAM_ASSIGN(made.layout_,
                   ShaderLayout::create(
                       device, {.buffers = kBindings, .constant_words = sizeof(Constants) / 4}));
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
  MIPSTREAM_ASSIGN(const Owned<VkShaderModule> module, load_shader(*device_, source->code));
  const VkComputePipelineCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
      .flags = flags,
      .stage = {.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                .module = *module,
                .pName = "main"},
      .layout = layout_.handle()};
  VkPipeline pipeline = VK_NULL_HANDLE;
  MIPSTREAM_TRY(check(device_->vkCreateComputePipelines(device_->handle, VK_NULL_HANDLE, 1, &info,
                                                        nullptr, &pipeline),
                      "compile the shader " + std::string(shader)));
  pipelines_[source->name] = {device_->handle, pipeline, device_->vkDestroyPipeline};
  return pipeline;
}

Status Pipelines::record_dispatch(VkCommandBuffer commands, std::string_view shader,
                                  Constants constants, uint32_t groups) {
  MIPSTREAM_ASSIGN(VkPipeline pipeline, get(shader));
  layout_.bind(*device_, commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
  device_->vkCmdPushConstants(commands, layout_.handle(), VK_SHADER_STAGE_COMPUTE_BIT, 0,
                              sizeof constants, &constants);
  device_->vkCmdDispatch(commands, groups, 1, 1);
  return {};
}

}  // namespace mipstream::vulkan

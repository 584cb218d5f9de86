// Stands in for the renderer that a real host has already. Nothing here is about mipstream.
#pragma once

#include <vulkan/vulkan.h>

#include <array>
#include <functional>
#include <span>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

class VulkanHost {
 public:
  // Opens the first device. Its first queue family can compute, on all that are in common use.
  VulkanHost() {
    const VkApplicationInfo application = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                           .apiVersion = VK_API_VERSION_1_1};
    const VkInstanceCreateInfo plain = {
        VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, {}, 0, &application};
    require(vkCreateInstance(&plain, nullptr, &instance));
    uint32_t count = 1;
    require(vkEnumeratePhysicalDevices(instance, &count, &physical_device));
    if (count == 0) throw std::runtime_error("there is no Vulkan device");

    VkPhysicalDeviceFeatures offered;
    vkGetPhysicalDeviceFeatures(physical_device, &offered);
    features.textureCompressionBC = offered.textureCompressionBC;
    features.textureCompressionETC2 = offered.textureCompressionETC2;
    const float priority = 1;
    const VkDeviceQueueCreateInfo queues = {.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                            .queueCount = 1,
                                            .pQueuePriorities = &priority};
    const VkDeviceCreateInfo wanted = {.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                                       .queueCreateInfoCount = 1,
                                       .pQueueCreateInfos = &queues,
                                       .pEnabledFeatures = &features};
    require(vkCreateDevice(physical_device, &wanted, nullptr, &device));
    vkGetDeviceQueue(device, queue_family, 0, &queue);

    VkSamplerCreateInfo trilinear = {VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO};
    trilinear.magFilter = trilinear.minFilter = VK_FILTER_LINEAR;
    trilinear.mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR;
    trilinear.addressModeU = trilinear.addressModeV = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE;
    trilinear.maxLod = VK_LOD_CLAMP_NONE;
    sampler = make(vkCreateSampler, vkDestroySampler, trilinear);
  }
  VulkanHost(const VulkanHost&) = delete;
  ~VulkanHost() {
    for (; !cleanups_.empty(); cleanups_.pop_back()) cleanups_.back()();
    vkDestroyDevice(device, nullptr);
    vkDestroyInstance(instance, nullptr);
  }

  // Runs a shader over a square of RGBA pixels, and returns them. Its bindings are `input`, the
  // pixels, and the two images.
  std::vector<char> compute(std::span<const uint32_t> shader, uint32_t side,
                            VkDescriptorBufferInfo input,
                            std::array<VkDescriptorImageInfo, 2> images,
                            std::array<uint32_t, 5> constants) {
    const size_t bytes = size_t{4} * side * side;
    const auto [output, mapped] = make_mapped_buffer(bytes);
    const auto [set_layout, set] = make_set({{input, {output, 0, bytes}}}, images);
    const VkPushConstantRange range = {kStage, 0, sizeof constants};
    VkPipelineLayout layout =
        make(vkCreatePipelineLayout, vkDestroyPipelineLayout,
             {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, {}, 0, 1, &set_layout, 1, &range});

    VkCommandBuffer commands = begin_commands();
    vkCmdBindPipeline(commands, kPoint, make_pipeline(shader, layout));
    vkCmdBindDescriptorSets(commands, kPoint, layout, 0, 1, &set, 0, nullptr);
    vkCmdPushConstants(commands, layout, kStage, 0, sizeof constants, constants.data());
    vkCmdDispatch(commands, side / 8, side / 8, 1);
    finish(commands);
    return {mapped, mapped + bytes};
  }

  VkInstance instance = nullptr;
  VkPhysicalDevice physical_device = nullptr;
  VkPhysicalDeviceFeatures features = {};
  VkDevice device = nullptr;
  uint32_t queue_family = 0;
  VkQueue queue = nullptr;
  VkSampler sampler = VK_NULL_HANDLE;

 private:
  static constexpr auto kStage = VK_SHADER_STAGE_COMPUTE_BIT;
  static constexpr auto kPoint = VK_PIPELINE_BIND_POINT_COMPUTE;

  static void require(VkResult result) {
    if (result < 0) throw std::runtime_error("Vulkan error " + std::to_string(result));
  }

  // The object lasts as long as the host.
  template <typename Info, typename Handle, typename Destroy>
  Handle make(VkResult (*create)(VkDevice, const Info*, const VkAllocationCallbacks*, Handle*),
              Destroy destroy, const std::type_identity_t<Info>& info) {
    Handle handle;
    require(create(device, &info, nullptr, &handle));
    cleanups_.push_back([=, this] { destroy(device, handle, nullptr); });
    return handle;
  }

  std::pair<VkBuffer, const char*> make_mapped_buffer(size_t bytes) {
    VkBuffer buffer = make(
        vkCreateBuffer, vkDestroyBuffer,
        {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, {}, 0, bytes, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT});
    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(device, buffer, &needs);
    VkPhysicalDeviceMemoryProperties offered;
    vkGetPhysicalDeviceMemoryProperties(physical_device, &offered);
    // Vulkan promises such a type for every buffer.
    uint32_t type = 0;
    while (!(needs.memoryTypeBits >> type & 1) ||
           !(offered.memoryTypes[type].propertyFlags & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)) {
      ++type;
    }
    VkDeviceMemory memory = make(vkAllocateMemory, vkFreeMemory,
                                 {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, {}, needs.size, type});
    void* mapped = nullptr;
    require(vkBindBufferMemory(device, buffer, memory, 0));
    require(vkMapMemory(device, memory, 0, bytes, 0, &mapped));
    return {buffer, static_cast<const char*>(mapped)};
  }

  std::pair<VkDescriptorSetLayout, VkDescriptorSet> make_set(
      std::array<VkDescriptorBufferInfo, 2> buffers, std::array<VkDescriptorImageInfo, 2> images) {
    const VkDescriptorPoolSize kinds[] = {{VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 2},
                                          {VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, 2}};
    VkDescriptorSetLayoutBinding slots[4];
    for (uint32_t slot = 0; slot < 4; ++slot) slots[slot] = {slot, kinds[slot / 2].type, 1, kStage};
    VkDescriptorSetLayout layout =
        make(vkCreateDescriptorSetLayout, vkDestroyDescriptorSetLayout,
             {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, {}, 0, 4, slots});
    VkDescriptorPool pool =
        make(vkCreateDescriptorPool, vkDestroyDescriptorPool,
             {VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, {}, 0, 1, 2, kinds});
    const VkDescriptorSetAllocateInfo request = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, {}, pool, 1, &layout};
    VkDescriptorSet set;
    require(vkAllocateDescriptorSets(device, &request, &set));
    const VkWriteDescriptorSet contents[] = {
        {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
         {},
         set,
         0,
         0,
         2,
         kinds[0].type,
         {},
         buffers.data()},
        {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, {}, set, 2, 0, 2, kinds[1].type, images.data()}};
    vkUpdateDescriptorSets(device, 2, contents, 0, nullptr);
    return {layout, set};
  }

  VkPipeline make_pipeline(std::span<const uint32_t> shader, VkPipelineLayout layout) {
    VkShaderModule code = make(
        vkCreateShaderModule, vkDestroyShaderModule,
        {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, {}, 0, shader.size_bytes(), shader.data()});
    const VkComputePipelineCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
        .stage = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, {}, 0, kStage, code, "main"},
        .layout = layout};
    VkPipeline pipeline;
    require(vkCreateComputePipelines(device, VK_NULL_HANDLE, 1, &info, nullptr, &pipeline));
    cleanups_.push_back([=, this] { vkDestroyPipeline(device, pipeline, nullptr); });
    return pipeline;
  }

  VkCommandBuffer begin_commands() {
    VkCommandPool pool = make(vkCreateCommandPool, vkDestroyCommandPool,
                              {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, {}, 0, queue_family});
    const VkCommandBufferAllocateInfo request = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                                 {},
                                                 pool,
                                                 VK_COMMAND_BUFFER_LEVEL_PRIMARY,
                                                 1};
    const VkCommandBufferBeginInfo start = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    VkCommandBuffer commands;
    require(vkAllocateCommandBuffers(device, &request, &commands));
    require(vkBeginCommandBuffer(commands, &start));
    return commands;
  }

  void finish(VkCommandBuffer commands) {
    const VkMemoryBarrier written = {
        VK_STRUCTURE_TYPE_MEMORY_BARRIER, {}, VK_ACCESS_SHADER_WRITE_BIT, VK_ACCESS_HOST_READ_BIT};
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, VK_PIPELINE_STAGE_HOST_BIT,
                         0, 1, &written, 0, nullptr, 0, nullptr);
    require(vkEndCommandBuffer(commands));
    const VkSubmitInfo work = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                               .commandBufferCount = 1,
                               .pCommandBuffers = &commands};
    require(vkQueueSubmit(queue, 1, &work, VK_NULL_HANDLE));
    require(vkQueueWaitIdle(queue));
  }

  std::vector<std::function<void()>> cleanups_;
};

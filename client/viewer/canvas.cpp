#include "client/viewer/canvas.h"

#include <stdexcept>

namespace mipstream::viewer {
namespace {

// The one depth format that every device has.
constexpr VkFormat kDepthFormat = VK_FORMAT_D16_UNORM;

Owned<VkRenderPass> create_render_pass(const Gpu& gpu) {
  const auto cleared = [](VkFormat format, VkAttachmentStoreOp store, VkImageLayout final_layout) {
    return VkAttachmentDescription{.format = format,
                                   .samples = VK_SAMPLE_COUNT_1_BIT,
                                   .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
                                   .storeOp = store,
                                   .stencilLoadOp = VK_ATTACHMENT_LOAD_OP_DONT_CARE,
                                   .stencilStoreOp = VK_ATTACHMENT_STORE_OP_DONT_CARE,
                                   .finalLayout = final_layout};
  };
  const VkAttachmentReference color = {0, VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL};
  const VkAttachmentReference depth = {1, VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL};
  const VkAttachmentDescription attachments[] = {
      cleared(Canvas::kFormat, VK_ATTACHMENT_STORE_OP_STORE, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL),
      cleared(kDepthFormat, VK_ATTACHMENT_STORE_OP_DONT_CARE, depth.layout)};
  const VkSubpassDescription subpass = {.pipelineBindPoint = VK_PIPELINE_BIND_POINT_GRAPHICS,
                                        .colorAttachmentCount = 1,
                                        .pColorAttachments = &color,
                                        .pDepthStencilAttachment = &depth};
  const VkSubpassDependency before_copies = {
      .srcSubpass = 0,
      .dstSubpass = VK_SUBPASS_EXTERNAL,
      .srcStageMask = VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT,
      .dstStageMask = VK_PIPELINE_STAGE_TRANSFER_BIT,
      .srcAccessMask = VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT,
      .dstAccessMask = VK_ACCESS_TRANSFER_READ_BIT};
  return gpu.create(vkCreateRenderPass, vkDestroyRenderPass,
                    {.sType = VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO,
                     .attachmentCount = 2,
                     .pAttachments = attachments,
                     .subpassCount = 1,
                     .pSubpasses = &subpass,
                     .dependencyCount = 1,
                     .pDependencies = &before_copies});
}

}  // namespace

Canvas::Canvas(const Gpu& gpu, VkExtent2D size)
    : gpu_(gpu),
      render_pass_(create_render_pass(gpu)),
      pool_(gpu.create(vkCreateCommandPool, vkDestroyCommandPool,
                       {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                        .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT,
                        .queueFamilyIndex = gpu.handles().queue_family})),
      finished_(gpu.create(vkCreateFence, vkDestroyFence, {VK_STRUCTURE_TYPE_FENCE_CREATE_INFO})) {
  const VkCommandBufferAllocateInfo one = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                           .commandPool = pool_.get(),
                                           .commandBufferCount = 1};
  check(vkAllocateCommandBuffers(gpu.device(), &one, &commands_), "allocate commands");
  resize(size);
}

Canvas::Attachment Canvas::create_attachment(VkFormat format, VkImageUsageFlags usage,
                                             VkImageAspectFlags aspect) const {
  Attachment made;
  made.image = gpu_.create(vkCreateImage, vkDestroyImage,
                           {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                            .imageType = VK_IMAGE_TYPE_2D,
                            .format = format,
                            .extent = {size_.width, size_.height, 1},
                            .mipLevels = 1,
                            .arrayLayers = 1,
                            .samples = VK_SAMPLE_COUNT_1_BIT,
                            .usage = usage});
  VkMemoryRequirements needs;
  vkGetImageMemoryRequirements(gpu_.device(), made.image.get(), &needs);
  made.memory = gpu_.allocate(needs, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
  check(vkBindImageMemory(gpu_.device(), made.image.get(), made.memory.get(), 0), "bind memory");
  made.view = gpu_.create(vkCreateImageView, vkDestroyImageView,
                          {.sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                           .image = made.image.get(),
                           .viewType = VK_IMAGE_VIEW_TYPE_2D,
                           .format = format,
                           .subresourceRange = {aspect, 0, 1, 0, 1}});
  return made;
}

void Canvas::resize(VkExtent2D size) {
  if (size.width == size_.width && size.height == size_.height) return;
  const VkPhysicalDeviceLimits& limits = gpu_.properties().limits;
  if (size.width > limits.maxFramebufferWidth || size.height > limits.maxFramebufferHeight) {
    throw std::runtime_error("the device draws no picture larger than " +
                             std::to_string(limits.maxFramebufferWidth) + "x" +
                             std::to_string(limits.maxFramebufferHeight));
  }
  size_ = size;
  framebuffer_.reset();
  color_ = create_attachment(kFormat,
                             VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT,
                             VK_IMAGE_ASPECT_COLOR_BIT);
  depth_ = create_attachment(kDepthFormat, VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT,
                             VK_IMAGE_ASPECT_DEPTH_BIT);
  const VkImageView views[] = {color_.view.get(), depth_.view.get()};
  framebuffer_ = gpu_.create(vkCreateFramebuffer, vkDestroyFramebuffer,
                             {.sType = VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO,
                              .renderPass = render_pass(),
                              .attachmentCount = 2,
                              .pAttachments = views,
                              .width = size.width,
                              .height = size.height,
                              .layers = 1});
}

void Canvas::run(const Recorder& record, VkSemaphore wait, VkSemaphore signal) {
  const VkCommandBufferBeginInfo begin = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, nullptr,
                                          VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT};
  check(vkBeginCommandBuffer(commands_, &begin), "begin commands");
  record(commands_);
  check(vkEndCommandBuffer(commands_), "record commands");
  const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_TRANSFER_BIT;
  const VkSubmitInfo submit = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                               .waitSemaphoreCount = wait != VK_NULL_HANDLE ? 1U : 0U,
                               .pWaitSemaphores = &wait,
                               .pWaitDstStageMask = &stage,
                               .commandBufferCount = 1,
                               .pCommandBuffers = &commands_,
                               .signalSemaphoreCount = signal != VK_NULL_HANDLE ? 1U : 0U,
                               .pSignalSemaphores = &signal};
  VkFence fence = finished_.get();
  check(vkQueueSubmit(gpu_.handles().queue, 1, &submit, fence), "submit a frame");
  check(vkWaitForFences(gpu_.device(), 1, &fence, VK_TRUE, UINT64_MAX), "finish a frame");
  check(vkResetFences(gpu_.device(), 1, &fence), "reset a fence");
}

void Canvas::draw(const Recorder& record) {
  const VkClearValue clears[] = {{.color = {{0.07F, 0.075F, 0.09F, 1}}}, {.depthStencil = {1, 0}}};
  const VkRenderPassBeginInfo pass = {.sType = VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                      .renderPass = render_pass(),
                                      .framebuffer = framebuffer_.get(),
                                      .renderArea = {{}, size_},
                                      .clearValueCount = 2,
                                      .pClearValues = clears};
  const VkViewport viewport = {
      0, 0, static_cast<float>(size_.width), static_cast<float>(size_.height), 0, 1};
  run([&](VkCommandBuffer commands) {
    vkCmdBeginRenderPass(commands, &pass, VK_SUBPASS_CONTENTS_INLINE);
    vkCmdSetViewport(commands, 0, 1, &viewport);
    vkCmdSetScissor(commands, 0, 1, &pass.renderArea);
    record(commands);
    vkCmdEndRenderPass(commands);
  });
}

std::vector<uint8_t> Canvas::read() {
  const size_t pixels = size_t{size_.width} * size_.height;
  const auto buffer = gpu_.create(vkCreateBuffer, vkDestroyBuffer,
                                  {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                   .size = pixels * 4,
                                   .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT});
  VkMemoryRequirements needs;
  vkGetBufferMemoryRequirements(gpu_.device(), buffer.get(), &needs);
  const auto memory = gpu_.allocate(
      needs, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);
  check(vkBindBufferMemory(gpu_.device(), buffer.get(), memory.get(), 0), "bind memory");
  run([&](VkCommandBuffer commands) {
    const VkBufferImageCopy all = {.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                   .imageExtent = {size_.width, size_.height, 1}};
    vkCmdCopyImageToBuffer(commands, image(), VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, buffer.get(), 1,
                           &all);
    const VkMemoryBarrier to_host = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr,
                                     VK_ACCESS_TRANSFER_WRITE_BIT, VK_ACCESS_HOST_READ_BIT};
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_HOST_BIT, 0, 1,
                         &to_host, 0, nullptr, 0, nullptr);
  });

  void* mapped = nullptr;
  check(vkMapMemory(gpu_.device(), memory.get(), 0, VK_WHOLE_SIZE, 0, &mapped), "map memory");
  const auto* words = static_cast<const uint32_t*>(mapped);
  std::vector<uint8_t> rgb(pixels * 3);
  for (size_t pixel = 0; pixel < pixels; ++pixel) {
    // One read for each pixel, since this memory may be uncached.
    const uint32_t bgra = words[pixel];
    rgb[3 * pixel] = static_cast<uint8_t>(bgra >> 16);
    rgb[3 * pixel + 1] = static_cast<uint8_t>(bgra >> 8);
    rgb[3 * pixel + 2] = static_cast<uint8_t>(bgra);
  }
  return rgb;
}

}  // namespace mipstream::viewer

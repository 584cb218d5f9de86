#include "tests/sources/driver_decoder.h"

#include "client/vulkan/api.h"

namespace mipstream::test {
namespace {

constexpr VkImageLayout kGeneral = VK_IMAGE_LAYOUT_GENERAL;
constexpr VkImageSubresourceLayers kFirstLevel = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};

// Copies the bytes into an image of their format, blits that to floats, and copies those back.
class Blit {
 public:
  explicit Blit(const mipstream_vulkan_device& device)
      : host_(device),
        device_(device.device),
        vk_(value_of(vulkan::load_api(device.get_instance_proc_addr, device.instance, device_))) {}
  Blit(const Blit&) = delete;
  ~Blit() {
    vk_.vkDestroyCommandPool(device_, pool_, nullptr);
    vk_.vkDestroyBuffer(device_, buffer_, nullptr);
    for (VkImage image : images_) vk_.vkDestroyImage(device_, image, nullptr);
    for (VkDeviceMemory memory : memories_) vk_.vkFreeMemory(device_, memory, nullptr);
  }

  std::vector<float> run(VkFormat format, VkExtent3D size, ByteSpan stored) {
    std::vector<float> texels(size_t{4} * size.width * size.height);
    void* const mapped = make_buffer(std::max(stored.size(), 4 * texels.size()));
    std::memcpy(mapped, stored.data(), stored.size());
    begin();
    VkImage from = make_image(format, size);
    VkImage to = make_image(VK_FORMAT_R32G32B32A32_SFLOAT, size);
    const VkBufferImageCopy copy = {.imageSubresource = kFirstLevel, .imageExtent = size};
    const VkOffset3D end = {static_cast<int>(size.width), static_cast<int>(size.height), 1};
    const VkImageBlit blit = {kFirstLevel, {{}, end}, kFirstLevel, {{}, end}};
    vk_.vkCmdCopyBufferToImage(commands_, buffer_, from, kGeneral, 1, &copy);
    barrier();
    MIPSTREAM_VK_FUNCTION(vk_.vkGetDeviceProcAddr, device_, vkCmdBlitImage)
    (commands_, from, kGeneral, to, kGeneral, 1, &blit, VK_FILTER_NEAREST);
    barrier();
    vk_.vkCmdCopyImageToBuffer(commands_, to, kGeneral, buffer_, 1, &copy);
    vk_.vkEndCommandBuffer(commands_);
    const VkSubmitInfo submit = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                                 .commandBufferCount = 1,
                                 .pCommandBuffers = &commands_};
    EXPECT_EQ(vk_.vkQueueSubmit(host_.queue, 1, &submit, VK_NULL_HANDLE), VK_SUCCESS);
    vk_.vkQueueWaitIdle(host_.queue);
    std::memcpy(texels.data(), mapped, 4 * texels.size());
    return texels;
  }

 private:
  // A software driver has one kind of memory, which the host can map.
  VkDeviceMemory allocate(const VkMemoryRequirements& needs) {
    const VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, nullptr, needs.size};
    vk_.vkAllocateMemory(device_, &info, nullptr, &memories_.emplace_back());
    return memories_.back();
  }

  void* make_buffer(size_t size) {
    const VkBufferCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .size = size,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    vk_.vkCreateBuffer(device_, &info, nullptr, &buffer_);
    VkMemoryRequirements needs;
    vk_.vkGetBufferMemoryRequirements(device_, buffer_, &needs);
    vk_.vkBindBufferMemory(device_, buffer_, allocate(needs), 0);
    void* mapped = nullptr;
    vk_.vkMapMemory(device_, memories_.back(), 0, size, 0, &mapped);
    return mapped;
  }

  VkImage make_image(VkFormat format, VkExtent3D size) {
    const VkImageCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        .imageType = VK_IMAGE_TYPE_2D,
        .format = format,
        .extent = size,
        .mipLevels = 1,
        .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT,
        .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT};
    VkImage& image = images_.emplace_back();
    vk_.vkCreateImage(device_, &info, nullptr, &image);
    VkMemoryRequirements needs;
    vk_.vkGetImageMemoryRequirements(device_, image, &needs);
    vk_.vkBindImageMemory(device_, image, allocate(needs), 0);
    const VkImageMemoryBarrier layout = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .dstAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
        .newLayout = kGeneral,
        .image = image,
        .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    barrier(&layout);
    return image;
  }

  void begin() {
    const VkCommandPoolCreateInfo pool = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                          .queueFamilyIndex = host_.queue_family};
    vk_.vkCreateCommandPool(device_, &pool, nullptr, &pool_);
    const VkCommandBufferAllocateInfo one = {
        .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
        .commandPool = pool_,
        .commandBufferCount = 1};
    vk_.vkAllocateCommandBuffers(device_, &one, &commands_);
    const VkCommandBufferBeginInfo once = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    vk_.vkBeginCommandBuffer(commands_, &once);
  }

  void barrier(const VkImageMemoryBarrier* layout = nullptr) const {
    const VkMemoryBarrier all = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr,
                                 VK_ACCESS_TRANSFER_WRITE_BIT,
                                 VK_ACCESS_TRANSFER_READ_BIT | VK_ACCESS_TRANSFER_WRITE_BIT};
    vk_.vkCmdPipelineBarrier(commands_, VK_PIPELINE_STAGE_TRANSFER_BIT,
                             VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 1, &all, 0, nullptr,
                             layout == nullptr ? 0 : 1, layout);
  }

  const mipstream_vulkan_device& host_;
  VkDevice device_;
  vulkan::Api vk_;
  VkCommandPool pool_ = VK_NULL_HANDLE;
  VkCommandBuffer commands_ = VK_NULL_HANDLE;
  VkBuffer buffer_ = VK_NULL_HANDLE;
  std::vector<VkImage> images_;
  std::vector<VkDeviceMemory> memories_;
};

}  // namespace

bool DriverDecoder::can_decode(uint32_t vulkan_format) const {
  const mipstream_vulkan_device& host = device_->device();
  VkFormatProperties offered;
  MIPSTREAM_VK_FUNCTION(host.get_instance_proc_addr, host.instance,
                        vkGetPhysicalDeviceFormatProperties)
  (host.physical_device, static_cast<VkFormat>(vulkan_format), &offered);
  return (offered.optimalTilingFeatures & VK_FORMAT_FEATURE_BLIT_SRC_BIT) != 0;
}

std::vector<float> DriverDecoder::decode(uint32_t vulkan_format, uint32_t width, uint32_t height,
                                         ByteSpan stored) const {
  return Blit(device_->device())
      .run(static_cast<VkFormat>(vulkan_format), {width, height, 1}, stored);
}

}  // namespace mipstream::test

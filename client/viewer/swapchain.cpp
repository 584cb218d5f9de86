#include "client/viewer/swapchain.h"

#include <algorithm>
#include <stdexcept>

namespace mipstream::viewer {
namespace {

// A copy moves bytes, so the format's sRGB twin does as well.
VkSurfaceFormatKHR choose_format(const Gpu& gpu) {
  for (const VkSurfaceFormatKHR& offer : list_of<VkSurfaceFormatKHR>(
           vkGetPhysicalDeviceSurfaceFormatsKHR, gpu.handles().physical_device, gpu.surface())) {
    if (offer.colorSpace == VK_COLOR_SPACE_SRGB_NONLINEAR_KHR &&
        (offer.format == Canvas::kFormat || offer.format == VK_FORMAT_B8G8R8A8_SRGB)) {
      return offer;
    }
  }
  throw std::runtime_error("the display does not take 8-bit BGRA pictures");
}

void change_layout(VkCommandBuffer commands, VkImage image, VkImageLayout from, VkImageLayout to) {
  const auto access = [](VkImageLayout layout) -> VkAccessFlags {
    return layout == VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL ? VK_ACCESS_TRANSFER_WRITE_BIT : 0;
  };
  const VkImageMemoryBarrier barrier = {
      .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
      .srcAccessMask = access(from),
      .dstAccessMask = access(to),
      .oldLayout = from,
      .newLayout = to,
      .image = image,
      .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
  vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0,
                       0, nullptr, 0, nullptr, 1, &barrier);
}

}  // namespace

Swapchain::Swapchain(const Gpu& gpu) : gpu_(gpu), acquired_(create_semaphore()) {}

Swapchain::~Swapchain() { vkDeviceWaitIdle(gpu_.device()); }

Owned<VkSemaphore> Swapchain::create_semaphore() const {
  return gpu_.create(vkCreateSemaphore, vkDestroySemaphore,
                     {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO});
}

VkExtent2D Swapchain::prepare(VkExtent2D window_size) {
  if (stale_ || window_size.width != window_size_.width ||
      window_size.height != window_size_.height) {
    rebuild(window_size);
  }
  return size_;
}

void Swapchain::rebuild(VkExtent2D window_size) {
  check(vkDeviceWaitIdle(gpu_.device()), "finish presenting");
  VkSurfaceCapabilitiesKHR surface;
  check(vkGetPhysicalDeviceSurfaceCapabilitiesKHR(gpu_.handles().physical_device, gpu_.surface(),
                                                  &surface),
        "query the window");
  if ((surface.supportedUsageFlags & VK_IMAGE_USAGE_TRANSFER_DST_BIT) == 0) {
    throw std::runtime_error("the driver cannot copy pictures to this display");
  }
  window_size_ = window_size;
  size_ = {
      std::clamp(window_size.width, surface.minImageExtent.width, surface.maxImageExtent.width),
      std::clamp(window_size.height, surface.minImageExtent.height, surface.maxImageExtent.height)};
  stale_ = size_.width == 0 || size_.height == 0;
  if (stale_) return;

  const VkSurfaceFormatKHR format = choose_format(gpu_);
  // The lowest bit, which is "opaque" wherever that is offered.
  const auto alpha = static_cast<VkCompositeAlphaFlagBitsKHR>(surface.supportedCompositeAlpha &
                                                              -surface.supportedCompositeAlpha);
  swapchain_ = gpu_.create(vkCreateSwapchainKHR, vkDestroySwapchainKHR,
                           {.sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
                            .surface = gpu_.surface(),
                            .minImageCount = surface.minImageCount,
                            .imageFormat = format.format,
                            .imageColorSpace = format.colorSpace,
                            .imageExtent = size_,
                            .imageArrayLayers = 1,
                            .imageUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT,
                            .preTransform = surface.currentTransform,
                            .compositeAlpha = alpha,
                            .presentMode = VK_PRESENT_MODE_FIFO_KHR,
                            .clipped = VK_TRUE,
                            .oldSwapchain = swapchain_.get()});
  images_ = list_of<VkImage>(vkGetSwapchainImagesKHR, gpu_.device(), swapchain_.get());
  while (copied_.size() < images_.size()) copied_.push_back(create_semaphore());
}

void Swapchain::present(Canvas& canvas) {
  VkSwapchainKHR swapchain = swapchain_.get();
  uint32_t index = 0;
  const VkResult acquired = vkAcquireNextImageKHR(gpu_.device(), swapchain, UINT64_MAX,
                                                  acquired_.get(), VK_NULL_HANDLE, &index);
  stale_ = acquired == VK_ERROR_OUT_OF_DATE_KHR;
  if (stale_) return;
  check(acquired, "get the window's next image");

  VkImage target = images_[index];
  VkSemaphore copied = copied_[index].get();
  const auto copy = [&](VkCommandBuffer commands) {
    constexpr VkImageLayout kWritable = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;
    constexpr VkImageSubresourceLayers kColor = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
    const VkImageCopy all = {kColor, {}, kColor, {}, {size_.width, size_.height, 1}};
    change_layout(commands, target, VK_IMAGE_LAYOUT_UNDEFINED, kWritable);
    vkCmdCopyImage(commands, canvas.image(), VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, target,
                   kWritable, 1, &all);
    change_layout(commands, target, kWritable, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
  };
  canvas.run(copy, acquired_.get(), copied);

  const VkPresentInfoKHR info = {
      VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, nullptr, 1, &copied, 1, &swapchain, &index};
  const VkResult presented = vkQueuePresentKHR(gpu_.handles().queue, &info);
  stale_ = presented == VK_ERROR_OUT_OF_DATE_KHR || presented == VK_SUBOPTIMAL_KHR;
  if (!stale_) check(presented, "show a frame");
}

}  // namespace mipstream::viewer

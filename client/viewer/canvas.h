// The image that every frame is drawn into, whether it then goes to a window or to a file.
#pragma once

#include "client/viewer/gpu.h"

namespace mipstream::viewer {

class Canvas {
 public:
  // Its bytes are sRGB-encoded already: the shaders do that, as Dear ImGui expects.
  static constexpr VkFormat kFormat = VK_FORMAT_B8G8R8A8_UNORM;

  using Recorder = std::function<void(VkCommandBuffer)>;

  Canvas(const Gpu& gpu, VkExtent2D size);

  void resize(VkExtent2D size);
  VkExtent2D size() const { return size_; }
  VkRenderPass render_pass() const { return render_pass_.get(); }
  // After draw(), in VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL.
  VkImage image() const { return color_.image.get(); }

  // Submits commands and waits for them, so no object of the viewer is ever in use between calls.
  void run(const Recorder& record, VkSemaphore wait = VK_NULL_HANDLE,
           VkSemaphore signal = VK_NULL_HANDLE);
  // The same, inside the render pass.
  void draw(const Recorder& record);
  // The last frame, as rows of R, G and B bytes.
  std::vector<uint8_t> read();

 private:
  struct Attachment {
    Owned<VkDeviceMemory> memory;
    Owned<VkImage> image;
    Owned<VkImageView> view;
  };
  Attachment create_attachment(VkFormat format, VkImageUsageFlags usage,
                               VkImageAspectFlags aspect) const;

  const Gpu& gpu_;
  Owned<VkRenderPass> render_pass_;
  Owned<VkCommandPool> pool_;
  VkCommandBuffer commands_ = nullptr;
  Owned<VkFence> finished_;
  VkExtent2D size_ = {};
  Attachment color_;
  Attachment depth_;
  Owned<VkFramebuffer> framebuffer_;
};

}  // namespace mipstream::viewer

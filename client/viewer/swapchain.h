// Copies the canvas to a window.
#pragma once

#include "client/viewer/canvas.h"

namespace mipstream::viewer {

class Swapchain {
 public:
  explicit Swapchain(const Gpu& gpu);
  ~Swapchain();

  // Follows the window's size. Returns the size to draw at, which is zero if nothing can be shown.
  VkExtent2D prepare(VkExtent2D window_size);
  // The canvas has that size. The frame is dropped if the window has changed since.
  void present(Canvas& canvas);

 private:
  void rebuild(VkExtent2D window_size);
  Owned<VkSemaphore> create_semaphore() const;

  const Gpu& gpu_;
  Owned<VkSemaphore> acquired_;
  // One for each image: only its next acquisition proves that presenting it has ended.
  std::vector<Owned<VkSemaphore>> copied_;
  Owned<VkSwapchainKHR> swapchain_;
  std::vector<VkImage> images_;
  VkExtent2D window_size_ = {};
  VkExtent2D size_ = {};
  bool stale_ = true;
};

}  // namespace mipstream::viewer

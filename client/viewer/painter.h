// Draws a scene's layout. Its shader also tells the client what is seen, through GPU feedback.
#pragma once

#include "client/viewer/gpu.h"
#include "client/viewer/scene.h"

namespace mipstream::viewer {

struct PaintStyle {
  bool overlay = false;
  // Without it a frame gives feedback and no picture, which costs a software driver far less.
  bool shaded = true;
  uint32_t slice = 0;  // of a cube map or an array, modulo their number
};

class Painter {
 public:
  Painter(const Gpu& gpu, VkRenderPass render_pass, const Streams& streams);

  // The last frame must have finished.
  void record(VkCommandBuffer commands, const Layout& layout, const PaintStyle& style);

 private:
  void record_quad(VkCommandBuffer commands, const Quad& quad, uint32_t flags, uint32_t slice);
  mipstream_vulkan_image flat_image(mipstream_image id, uint32_t slice);
  VkDescriptorSet bind(const mipstream_vulkan_image& image, const mipstream_vulkan_image& pool);

  const Gpu& gpu_;
  const Streams& streams_;
  mipstream_vulkan_buffers buffers_;
  Owned<VkSampler> sampler_;
  Owned<VkDescriptorSetLayout> set_layout_;
  Owned<VkDescriptorPool> sets_;
  Owned<VkPipelineLayout> pipeline_layout_;
  Owned<VkPipeline> backdrop_;
  Owned<VkPipeline> picture_;
  Owned<VkPipeline> feedback_only_;
  std::vector<Owned<VkImageView>> slice_views_;  // of the last frame
};

}  // namespace mipstream::viewer

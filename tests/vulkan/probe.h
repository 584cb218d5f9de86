// Stands in for a host's renderer: samples a texture through mipstream.glsl, with feedback.
// It draws, since SwiftShader's compute shaders see block-compressed images as blank.
#pragma once

#include <array>
#include <vector>

#include "client/vulkan/shader_layout.h"

namespace mipstream::test {

// Query in probe.frag.
struct Query {
  std::array<float, 2> uv = {};
  std::array<float, 2> uv_dx = {};
  std::array<float, 2> uv_dy = {};
  float max_anisotropy = 1;
  // The answers.
  uint32_t resident_level = 0;
  std::array<float, 4> color = {};
};

// The last two draw a plane with the first query's gradients, and leave those to the driver.
enum class Method : uint32_t { kGradients, kDerivatives, kOrdinary };

struct BoundTexture {
  std::array<uint32_t, 4> params;
  mipstream_vulkan_image image;
  mipstream_vulkan_image pool;
  mipstream_vulkan_buffers buffers;
};

class Probe {
 public:
  explicit Probe(const mipstream_vulkan_device& host);

  // At most 65,536 queries.
  std::vector<Query> draw(const BoundTexture& texture, std::vector<Query> queries,
                          Method method = Method::kGradients, float min_lod = 0) const;

 private:
  void create_pass();
  void create_pipeline();
  void record_draw(VkCommandBuffer commands, size_t queries) const;

  vulkan::Device device_;
  vulkan::Owned<VkSampler> sampler_;
  vulkan::ShaderLayout layout_;
  vulkan::Owned<VkRenderPass> pass_;
  vulkan::Owned<VkFramebuffer> framebuffer_;
  vulkan::Owned<VkPipeline> pipeline_;
};

// The largest difference in any channel of any query, in 8-bit steps.
float largest_difference(const std::vector<Query>& a, const std::vector<Query>& b);

// Seeded queries of a texture of this size, most of them near a tile's border or corner. They
// want levels up to `coarsest_lod`, and are bilinear, trilinear and anisotropic.
std::vector<Query> border_queries(uint32_t width, uint32_t height, float coarsest_lod);

}  // namespace mipstream::test

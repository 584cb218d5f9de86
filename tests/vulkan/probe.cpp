#include "tests/vulkan/probe.h"

#include <cmath>
#include <random>

#include "common/core/bytes.h"
#include "common/core/limits.h"
#include "tests/support/checks.h"

#define DEVICE_FUNCTION(name) \
  MIPSTREAM_VK_FUNCTION(device_.vkGetDeviceProcAddr, device_.handle, name)

namespace mipstream::test {
namespace {

constexpr uint32_t kVertexCode[] = {
#include "probe.vert.inc"
};
constexpr uint32_t kFragmentCode[] = {
#include "probe.frag.inc"
};
constexpr uint32_t kSide = 256;

// What precedes the queries in probe.frag.
struct alignas(16) Header {
  std::array<uint32_t, 4> params;
  Method method;
  float min_lod;
};

}  // namespace

Probe::Probe(const mipstream_vulkan_device& host) : device_(value_of(vulkan::Device::adopt(host))) {
  sampler_ =
      value_of(device_.create(DEVICE_FUNCTION(vkCreateSampler), DEVICE_FUNCTION(vkDestroySampler),
                              {.sType = VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO,
                               .magFilter = VK_FILTER_LINEAR,
                               .minFilter = VK_FILTER_LINEAR,
                               .mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR,
                               .addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE,
                               .addressModeV = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE,
                               .maxLod = VK_LOD_CLAMP_NONE},
                              "create a sampler"));
  layout_ = value_of(vulkan::ShaderLayout::create(
      device_, {.buffers = 3, .images = 2, .stages = VK_SHADER_STAGE_FRAGMENT_BIT}));
  create_pass();
  create_pipeline();
}

// It has no attachment: the answers go to a buffer.
void Probe::create_pass() {
  const VkSubpassDescription subpass = {.pipelineBindPoint = VK_PIPELINE_BIND_POINT_GRAPHICS};
  pass_ = value_of(device_.create(DEVICE_FUNCTION(vkCreateRenderPass),
                                  DEVICE_FUNCTION(vkDestroyRenderPass),
                                  {.sType = VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO,
                                   .subpassCount = 1,
                                   .pSubpasses = &subpass},
                                  "create a render pass"));
  framebuffer_ = value_of(device_.create(DEVICE_FUNCTION(vkCreateFramebuffer),
                                         DEVICE_FUNCTION(vkDestroyFramebuffer),
                                         {.sType = VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO,
                                          .renderPass = *pass_,
                                          .width = kSide,
                                          .height = kSide,
                                          .layers = 1},
                                         "create a framebuffer"));
}

void Probe::create_pipeline() {
  const auto vertex = value_of(vulkan::load_shader(device_, kVertexCode));
  const auto fragment = value_of(vulkan::load_shader(device_, kFragmentCode));
  const VkPipelineShaderStageCreateInfo stages[] = {
      {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, nullptr, 0, VK_SHADER_STAGE_VERTEX_BIT,
       *vertex, "main"},
      {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, nullptr, 0,
       VK_SHADER_STAGE_FRAGMENT_BIT, *fragment, "main"}};
  const VkPipelineVertexInputStateCreateInfo input = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO};
  const VkPipelineInputAssemblyStateCreateInfo assembly = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
      .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST};
  const VkViewport viewport = {0, 0, 2 * kSide, 2 * kSide, 0, 1};
  const VkPipelineViewportStateCreateInfo view = {
      VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO, nullptr, 0, 1, &viewport, 1};
  const VkDynamicState scissor = VK_DYNAMIC_STATE_SCISSOR;
  const VkPipelineDynamicStateCreateInfo dynamic = {
      VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO, nullptr, 0, 1, &scissor};
  const VkPipelineRasterizationStateCreateInfo raster = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO, .lineWidth = 1};
  const VkPipelineMultisampleStateCreateInfo samples = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
      .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT};
  const VkGraphicsPipelineCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
      .stageCount = 2,
      .pStages = stages,
      .pVertexInputState = &input,
      .pInputAssemblyState = &assembly,
      .pViewportState = &view,
      .pRasterizationState = &raster,
      .pMultisampleState = &samples,
      .pDynamicState = &dynamic,
      .layout = layout_.handle(),
      .renderPass = *pass_};
  VkPipeline pipeline = VK_NULL_HANDLE;
  EXPECT_EQ(DEVICE_FUNCTION(vkCreateGraphicsPipelines)(device_.handle, VK_NULL_HANDLE, 1, &info,
                                                       nullptr, &pipeline),
            VK_SUCCESS);
  pipeline_ = {device_.handle, pipeline, device_.vkDestroyPipeline};
}

void Probe::record_draw(VkCommandBuffer commands, size_t queries) const {
  const VkRenderPassBeginInfo pass = {.sType = VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                      .renderPass = *pass_,
                                      .framebuffer = *framebuffer_,
                                      .renderArea = {{}, {kSide, kSide}}};
  EXPECT_LE(queries, kSide * kSide);
  device_.barrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT);
  DEVICE_FUNCTION(vkCmdBeginRenderPass)(commands, &pass, VK_SUBPASS_CONTENTS_INLINE);
  layout_.bind(device_, commands, VK_PIPELINE_BIND_POINT_GRAPHICS, *pipeline_);
  const VkRect2D rows = {
      {}, {kSide, static_cast<uint32_t>(vulkan::round_up(queries, 4 * kSide) / kSide)}};
  DEVICE_FUNCTION(vkCmdSetScissor)(commands, 0, 1, &rows);
  DEVICE_FUNCTION(vkCmdDraw)(commands, 3, 1, 0, 0);
  DEVICE_FUNCTION(vkCmdEndRenderPass)(commands);
  device_.barrier(commands, VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT);
}

std::vector<Query> Probe::draw(const BoundTexture& texture, std::vector<Query> queries,
                               Method method, float min_lod) const {
  const Header header = {texture.params, method, min_lod};
  const size_t bytes = sizeof header + queries.size() * sizeof(Query);
  const auto on_host = value_of(device_.create_buffer(bytes, vulkan::Place::kHost));
  const auto on_device = value_of(device_.create_buffer(bytes, vulkan::Place::kDevice));
  store_le(on_host.mapped, header);
  uint8_t* const mapped_queries = on_host.mapped + sizeof header;
  std::memcpy(mapped_queries, queries.data(), queries.size() * sizeof(Query));

  const std::array buffers = {texture.buffers.page_table, texture.buffers.feedback,
                              on_device.whole()};
  const std::array images = {
      VkDescriptorImageInfo{*sampler_, texture.image.view, texture.image.layout},
      VkDescriptorImageInfo{*sampler_, texture.pool.view, texture.pool.layout}};
  layout_.set_descriptors(device_, buffers, images);

  const vulkan::Commands commands = value_of(device_.create_commands());
  const VkBufferCopy all = {0, 0, bytes};
  EXPECT_OK(device_.begin(commands));
  device_.vkCmdCopyBuffer(commands.buffer, *on_host.handle, *on_device.handle, 1, &all);
  record_draw(commands.buffer, queries.size());
  device_.vkCmdCopyBuffer(commands.buffer, *on_device.handle, *on_host.handle, 1, &all);
  EXPECT_OK(device_.submit(commands));
  EXPECT_OK(device_.wait(commands));
  std::copy_n(reinterpret_cast<const Query*>(mapped_queries), queries.size(), queries.begin());
  return queries;
}

float largest_difference(const std::vector<Query>& a, const std::vector<Query>& b) {
  float largest = 0;
  for (size_t index = 0; index < a.size(); ++index) {
    for (int c = 0; c < 4; ++c) {
      const float difference = 255 * std::abs(a[index].color[c] - b.at(index).color[c]);
      largest = std::isnan(difference) ? INFINITY : std::max(largest, difference);
    }
  }
  return largest;
}

std::vector<Query> border_queries(uint32_t width, uint32_t height, float coarsest_lod) {
  std::mt19937 random(1);
  const auto unit = [&] { return static_cast<float>(random() % 4096) / 4096; };
  const std::array<float, 2> size = {static_cast<float>(width), static_cast<float>(height)};
  std::vector<Query> queries(2048);
  for (Query& query : queries) {
    const float lod = random() % 3 == 0 ? std::floor(unit() * coarsest_lod) : unit() * coarsest_lod;
    const float texel = std::exp2(lod);
    const float stretch = random() % 2 == 0 ? 1 : 1 + 15 * unit();
    const float angle = 6.28F * unit();
    const std::array<float, 2> along = {std::cos(angle), std::sin(angle)};
    query.max_anisotropy = 16;
    for (int axis = 0; axis < 2; ++axis) {
      float at = (unit() * 1.1F - 0.05F) * size[axis];
      if (random() % 4 != 0) at = std::round(at / kTileSize) * kTileSize + texel * (4 * unit() - 2);
      query.uv[axis] = at / size[axis];
      query.uv_dx[axis] = along[axis] * texel * stretch / size[axis];
      query.uv_dy[axis] = (axis == 0 ? -along[1] : along[0]) * texel / size[axis];
    }
  }
  return queries;
}

}  // namespace mipstream::test

#include "client/viewer/painter.h"

#include <span>

namespace mipstream::viewer {
namespace {

constexpr uint32_t kBackdropVertex[] = {
#include "backdrop.vert.inc"
};
constexpr uint32_t kBackdropFragment[] = {
#include "backdrop.frag.inc"
};
constexpr uint32_t kPictureVertex[] = {
#include "picture.vert.inc"
};
constexpr uint32_t kPictureFragment[] = {
#include "picture.frag.inc"
};

// shaders/picture.glsl.
struct PictureConstants {
  std::array<Vec4, 4> corners;
  Vec4 part;
  std::array<uint32_t, 4> params;
  std::array<float, 2> size;
  float fade_lod;
  float opacity;
  uint32_t flags;
};
enum : uint32_t {
  kLinearLight = 1,
  kMask = 2,
  kNormal = 4,
  kVirtual = 8,
  kReflection = 16,
  kOverlay = 32,
  kSoftEdges = 64
};

constexpr VkShaderStageFlags kStages = VK_SHADER_STAGE_VERTEX_BIT | VK_SHADER_STAGE_FRAGMENT_BIT;
// The page table, the feedback, the image and the pool.
constexpr VkDescriptorType kBuffer = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
constexpr VkDescriptorType kImage = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
constexpr std::array kBindings = {kBuffer, kBuffer, kImage, kImage};

uint32_t flags_for(const mipstream_texture_state& state) {
  const uint32_t kind = state.kind == MIPSTREAM_KIND_VIRTUAL ? kVirtual : 0U;
  if (state.role == MIPSTREAM_ROLE_MASK) return kind | kMask;
  if (state.role == MIPSTREAM_ROLE_NORMAL) return kind | kNormal;
  // Only light needs encoding for a display. A sampler decodes sRGB only in formats that have it.
  const bool is_light = state.srgb != 0 ? mipstream_vulkan_format(state.format, 1) !=
                                              mipstream_vulkan_format(state.format, 0)
                                        : state.role == MIPSTREAM_ROLE_COLOR;
  return is_light ? kind | kLinearLight : kind;
}

struct PipelineSpec {
  std::span<const uint32_t> vertex;
  std::span<const uint32_t> fragment;
  bool uses_depth;
  VkBool32 shaded = VK_TRUE;  // specialization constant 0
};

Owned<VkPipeline> create_pipeline(const Gpu& gpu, VkRenderPass render_pass, VkPipelineLayout layout,
                                  const PipelineSpec& spec) {
  const auto load = [&](std::span<const uint32_t> words) {
    return gpu.create(vkCreateShaderModule, vkDestroyShaderModule,
                      {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, nullptr, 0, words.size_bytes(),
                       words.data()});
  };
  const auto vertex = load(spec.vertex);
  const auto fragment = load(spec.fragment);
  const VkSpecializationMapEntry entry = {0, 0, sizeof spec.shaded};
  const VkSpecializationInfo constants = {1, &entry, sizeof spec.shaded, &spec.shaded};
  constexpr auto kStageInfo = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO;
  const VkPipelineShaderStageCreateInfo stages[] = {
      {kStageInfo, nullptr, 0, VK_SHADER_STAGE_VERTEX_BIT, vertex.get(), "main"},
      {kStageInfo, nullptr, 0, VK_SHADER_STAGE_FRAGMENT_BIT, fragment.get(), "main", &constants}};
  const VkPipelineVertexInputStateCreateInfo no_vertices = {
      VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO};
  const VkPipelineInputAssemblyStateCreateInfo strips = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
      .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP};
  const VkPipelineViewportStateCreateInfo one_viewport = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO,
      .viewportCount = 1,
      .scissorCount = 1};
  const VkPipelineRasterizationStateCreateInfo both_faces = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO, .lineWidth = 1};
  const VkPipelineMultisampleStateCreateInfo one_sample = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
      .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT};
  const VkPipelineDepthStencilStateCreateInfo depth = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO,
      .depthTestEnable = spec.uses_depth,
      .depthWriteEnable = spec.uses_depth,
      .depthCompareOp = VK_COMPARE_OP_LESS};
  const VkPipelineColorBlendAttachmentState over = {
      .blendEnable = VK_TRUE,
      .srcColorBlendFactor = VK_BLEND_FACTOR_SRC_ALPHA,
      .dstColorBlendFactor = VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA,
      .colorWriteMask =
          VK_COLOR_COMPONENT_R_BIT | VK_COLOR_COMPONENT_G_BIT | VK_COLOR_COMPONENT_B_BIT};
  const VkPipelineColorBlendStateCreateInfo blend = {
      .sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
      .attachmentCount = 1,
      .pAttachments = &over};
  const VkDynamicState sized[] = {VK_DYNAMIC_STATE_VIEWPORT, VK_DYNAMIC_STATE_SCISSOR};
  const VkPipelineDynamicStateCreateInfo dynamic = {
      VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO, nullptr, 0, 2, sized};
  const VkGraphicsPipelineCreateInfo info = {
      .sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
      .stageCount = 2,
      .pStages = stages,
      .pVertexInputState = &no_vertices,
      .pInputAssemblyState = &strips,
      .pViewportState = &one_viewport,
      .pRasterizationState = &both_faces,
      .pMultisampleState = &one_sample,
      .pDepthStencilState = &depth,
      .pColorBlendState = &blend,
      .pDynamicState = &dynamic,
      .layout = layout,
      .renderPass = render_pass};
  VkPipeline pipeline = VK_NULL_HANDLE;
  check(vkCreateGraphicsPipelines(gpu.device(), VK_NULL_HANDLE, 1, &info, nullptr, &pipeline),
        "compile the viewer's shaders");
  return gpu.own(pipeline, vkDestroyPipeline);
}

}  // namespace

Painter::Painter(const Gpu& gpu, VkRenderPass render_pass, const Streams& streams)
    : gpu_(gpu), streams_(streams), buffers_(streams.buffers()) {
  sampler_ = gpu.create(vkCreateSampler, vkDestroySampler,
                        {.sType = VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO,
                         .magFilter = VK_FILTER_LINEAR,
                         .minFilter = VK_FILTER_LINEAR,
                         .mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR,
                         .addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE,
                         .addressModeV = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE,
                         .maxLod = VK_LOD_CLAMP_NONE});

  std::array<VkDescriptorSetLayoutBinding, kBindings.size()> bindings;
  std::array<VkDescriptorPoolSize, kBindings.size()> sizes;
  for (uint32_t index = 0; index < kBindings.size(); ++index) {
    bindings[index] = {index, kBindings[index], 1, VK_SHADER_STAGE_FRAGMENT_BIT};
    sizes[index] = {kBindings[index], kMaxQuads};
  }
  set_layout_ = gpu.create(vkCreateDescriptorSetLayout, vkDestroyDescriptorSetLayout,
                           {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, nullptr, 0,
                            bindings.size(), bindings.data()});
  sets_ = gpu.create(vkCreateDescriptorPool, vkDestroyDescriptorPool,
                     {VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, nullptr, 0, kMaxQuads,
                      sizes.size(), sizes.data()});

  static_assert(sizeof(Backdrop) <= sizeof(PictureConstants));
  const VkPushConstantRange constants = {kStages, 0, sizeof(PictureConstants)};
  VkDescriptorSetLayout set_layout = set_layout_.get();
  pipeline_layout_ = gpu.create(
      vkCreatePipelineLayout, vkDestroyPipelineLayout,
      {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr, 0, 1, &set_layout, 1, &constants});
  backdrop_ = create_pipeline(gpu, render_pass, pipeline_layout_.get(),
                              {kBackdropVertex, kBackdropFragment, /*uses_depth=*/false});
  picture_ = create_pipeline(gpu, render_pass, pipeline_layout_.get(),
                             {kPictureVertex, kPictureFragment, /*uses_depth=*/true});
  feedback_only_ =
      create_pipeline(gpu, render_pass, pipeline_layout_.get(),
                      {kPictureVertex, kPictureFragment, /*uses_depth=*/true, /*shaded=*/VK_FALSE});
}

void Painter::record(VkCommandBuffer commands, const Layout& layout, const PaintStyle& style) {
  check(vkResetDescriptorPool(gpu_.device(), sets_.get(), 0), "reset descriptors");
  slice_views_.clear();
  if (layout.backdrop && style.shaded) {
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, backdrop_.get());
    vkCmdPushConstants(commands, pipeline_layout_.get(), kStages, 0, sizeof(Backdrop),
                       &*layout.backdrop);
    vkCmdDraw(commands, 3, 1, 0, 0);
  }
  vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS,
                    style.shaded ? picture_.get() : feedback_only_.get());
  const uint32_t flags = (style.overlay ? kOverlay : 0U) | (layout.backdrop ? kSoftEdges : 0U);
  for (const Quad& quad : layout.quads) record_quad(commands, quad, flags, style.slice);
}

// The shader takes 2D images, so one slice of a cube map or an array gets a view of its own.
mipstream_vulkan_image Painter::flat_image(mipstream_image id, uint32_t slice) {
  mipstream_vulkan_image image = streams_.image(id);
  if (image.view_type == VK_IMAGE_VIEW_TYPE_2D) return image;
  VkImageViewCreateInfo view = {VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                                nullptr,
                                0,
                                image.image,
                                VK_IMAGE_VIEW_TYPE_2D,
                                image.format};
  view.subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, image.levels, slice % image.array_layers,
                           1};
  slice_views_.push_back(gpu_.create(vkCreateImageView, vkDestroyImageView, view));
  image.view = slice_views_.back().get();
  return image;
}

void Painter::record_quad(VkCommandBuffer commands, const Quad& quad, uint32_t flags,
                          uint32_t slice) {
  const mipstream_texture_state& state = quad.state;
  const bool is_virtual = state.kind == MIPSTREAM_KIND_VIRTUAL;
  const mipstream_vulkan_image image = flat_image(state.image, slice);
  VkDescriptorSet set = bind(image, is_virtual ? streams_.image(state.pool) : image);

  const PictureConstants constants = {
      .corners = quad.corners,
      .part = quad.part,
      .params = std::to_array(state.shader_params),
      .size = {static_cast<float>(state.width), static_cast<float>(state.height)},
      .fade_lod = !is_virtual && state.min_lod > 0
                      ? static_cast<float>(state.first_level) + state.min_lod
                      : 0,
      .opacity = quad.opacity,
      .flags = flags | flags_for(state) | (quad.is_reflection ? kReflection : 0U)};
  vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline_layout_.get(), 0, 1,
                          &set, 0, nullptr);
  vkCmdPushConstants(commands, pipeline_layout_.get(), kStages, 0, sizeof constants, &constants);
  vkCmdDraw(commands, 4, 1, 0, 0);
}

VkDescriptorSet Painter::bind(const mipstream_vulkan_image& image,
                              const mipstream_vulkan_image& pool) {
  VkDescriptorSetLayout set_layout = set_layout_.get();
  const VkDescriptorSetAllocateInfo one = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr,
                                           sets_.get(), 1, &set_layout};
  VkDescriptorSet set = VK_NULL_HANDLE;
  check(vkAllocateDescriptorSets(gpu_.device(), &one, &set), "allocate descriptors");

  const VkDescriptorBufferInfo buffers[] = {buffers_.page_table, buffers_.feedback};
  const VkDescriptorImageInfo images[] = {{sampler_.get(), image.view, image.layout},
                                          {sampler_.get(), pool.view, pool.layout}};
  constexpr auto kWrite = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET;
  // Each write runs on into the next binding.
  const VkWriteDescriptorSet writes[] = {{kWrite, nullptr, set, 0, 0, 2, kBuffer, nullptr, buffers},
                                         {kWrite, nullptr, set, 2, 0, 2, kImage, images}};
  vkUpdateDescriptorSets(gpu_.device(), 2, writes, 0, nullptr);
  return set;
}

}  // namespace mipstream::viewer

#include "client/vulkan/images.h"

#include <algorithm>
#include <bit>

#include "common/core/format_numbers.h"

namespace mipstream::vulkan {
namespace {

using client::ImageDesc;
using client::ImageId;
using client::ImagePoint;

VkFormat vulkan_format(Format format, bool srgb) {
  return static_cast<VkFormat>(vulkan_format_number(format, srgb));
}

VkImageSubresourceRange all_levels(const ImageDesc& desc) {
  return {VK_IMAGE_ASPECT_COLOR_BIT, 0, desc.levels, 0, desc.slices()};
}

VkImageViewType view_type(const ImageDesc& desc, const VkPhysicalDeviceFeatures& features) {
  if (desc.layers == 1) return desc.faces == 1 ? VK_IMAGE_VIEW_TYPE_2D : VK_IMAGE_VIEW_TYPE_CUBE;
  return desc.faces > 1 && features.imageCubeArray == VK_TRUE ? VK_IMAGE_VIEW_TYPE_CUBE_ARRAY
                                                              : VK_IMAGE_VIEW_TYPE_2D_ARRAY;
}

}  // namespace

bool Images::can_sample(Format format, bool srgb) const {
  if (!device_.has_enabled(format)) return false;
  constexpr VkFormatFeatureFlags kNeeded =
      VK_FORMAT_FEATURE_SAMPLED_IMAGE_BIT | VK_FORMAT_FEATURE_SAMPLED_IMAGE_FILTER_LINEAR_BIT |
      VK_FORMAT_FEATURE_TRANSFER_SRC_BIT | VK_FORMAT_FEATURE_TRANSFER_DST_BIT;
  VkFormatProperties properties;
  device_.vkGetPhysicalDeviceFormatProperties(device_.physical, vulkan_format(format, srgb),
                                              &properties);
  return (properties.optimalTilingFeatures & kNeeded) == kNeeded;
}

Result<Owned<VkImage>> Images::create_unbound(const ImageDesc& desc) const {
  const uint32_t longest = std::max(desc.width, desc.height);
  const VkPhysicalDeviceLimits& limits = device_.properties.limits;
  const uint32_t most = desc.faces > 1 ? limits.maxImageDimensionCube : limits.maxImageDimension2D;
  if (desc.width == 0 || desc.height == 0 || longest > most || desc.levels == 0 ||
      desc.slices() > limits.maxImageArrayLayers ||
      desc.levels > static_cast<uint32_t>(std::bit_width(longest)) ||
      !can_sample(desc.format, desc.srgb)) {
    return Error{ErrorCode::kUnsupported, std::string(device_.properties.deviceName) +
                                              " cannot hold a " + std::to_string(desc.width) + "x" +
                                              std::to_string(desc.height) + " " +
                                              std::string(traits(desc.format).name) + " image of " +
                                              std::to_string(desc.levels) + " levels"};
  }
  return device_.create(
      device_.vkCreateImage, device_.vkDestroyImage,
      {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
       .flags = desc.faces > 1 ? VkImageCreateFlags{VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT} : 0,
       .imageType = VK_IMAGE_TYPE_2D,
       .format = vulkan_format(desc.format, desc.srgb),
       .extent = {desc.width, desc.height, 1},
       .mipLevels = desc.levels,
       .arrayLayers = desc.slices(),
       .samples = VK_SAMPLE_COUNT_1_BIT,
       .tiling = VK_IMAGE_TILING_OPTIMAL,
       .usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
                VK_IMAGE_USAGE_TRANSFER_DST_BIT},
      "create an image");
}

uint64_t Images::bytes_for(const ImageDesc& desc) const {
  const Result<Owned<VkImage>> image = create_unbound(desc);
  if (!image.ok())
    return 2ULL * desc.slices() * traits(desc.format).image_bytes(desc.width, desc.height);
  VkMemoryRequirements needs;
  device_.vkGetImageMemoryRequirements(device_.handle, **image, &needs);
  return round_up(needs.size, needs.alignment);
}

Status Images::create(ImageId id, const ImageDesc& desc, uint64_t memory_limit) {
  if (id == 0 || images_.contains(id)) {
    return Error{ErrorCode::kInvalidArgument, "image " + std::to_string(id) + " is taken"};
  }
  Entry entry = {desc};
  MIPSTREAM_ASSIGN(entry.image, create_unbound(desc));
  VkMemoryRequirements needs;
  device_.vkGetImageMemoryRequirements(device_.handle, *entry.image, &needs);
  MIPSTREAM_ASSIGN(entry.range, memory_.allocate(needs, memory_limit));
  if (Status bound = bind(entry); !bound.ok()) {
    memory_.release(entry.range);
    return bound;
  }
  images_.emplace(id, std::move(entry));
  without_layout_.push_back(id);
  return {};
}

Status Images::bind(Entry& entry) const {
  MIPSTREAM_TRY(check(device_.vkBindImageMemory(device_.handle, *entry.image,
                                                memory_.memory(entry.range), entry.range.offset),
                      "bind memory"));
  MIPSTREAM_ASSIGN(entry.view,
                   device_.create(device_.vkCreateImageView, device_.vkDestroyImageView,
                                  {.sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                                   .image = *entry.image,
                                   .viewType = view_type(entry.desc, device_.features),
                                   .format = vulkan_format(entry.desc.format, entry.desc.srgb),
                                   .subresourceRange = all_levels(entry.desc)},
                                  "create an image view"));
  return {};
}

void Images::retire(ImageId id, uint64_t submission) {
  auto node = images_.extract(id);
  if (!node.empty()) retired_.push_back({submission, std::move(node.mapped())});
}

void Images::free_retired(uint64_t finished_submission) {
  while (!retired_.empty() && retired_.front().submission <= finished_submission) {
    const ImageMemory::Range range = retired_.front().entry.range;
    retired_.pop_front();
    memory_.release(range);
  }
}

const ImageDesc* Images::find(ImageId id) const {
  const auto found = images_.find(id);
  return found == images_.end() ? nullptr : &found->second.desc;
}

bool Images::describe(ImageId id, mipstream_vulkan_image& result) const {
  const auto found = images_.find(id);
  if (found == images_.end()) return false;
  const Entry& entry = found->second;
  result.format = vulkan_format(entry.desc.format, entry.desc.srgb);
  result.image = *entry.image;
  result.view = *entry.view;
  result.layout = VK_IMAGE_LAYOUT_GENERAL;
  result.width = entry.desc.width;
  result.height = entry.desc.height;
  result.levels = entry.desc.levels;
  result.array_layers = entry.desc.slices();
  result.view_type = view_type(entry.desc, device_.features);
  return true;
}

Status Images::check_target(const ImagePoint& at, uint32_t width, uint32_t height,
                            Format format) const {
  const ImageDesc* desc = find(at.image);
  const FormatTraits& layout = traits(format);
  // A tool may have blocks made that the device cannot sample, and read them from another image.
  const bool holds = desc != nullptr &&
                     (desc->format == format ||
                      (layout.has_blocks_like(traits(desc->format)) && !can_sample(format, false)));
  if (holds && at.level < desc->levels && at.slice < desc->slices() && width != 0 && height != 0 &&
      at.x % layout.block_width == 0 && at.y % layout.block_height == 0 &&
      uint64_t{at.x} + width <= level_size(desc->width, at.level) &&
      uint64_t{at.y} + height <= level_size(desc->height, at.level)) {
    return {};
  }
  return Error{ErrorCode::kInvalidArgument, "blocks do not fit level " + std::to_string(at.level) +
                                                " of image " + std::to_string(at.image)};
}

Status Images::check_copy(const client::Copy& copy) const {
  const ImageDesc* source = find(copy.from.image);
  const Format format = source == nullptr ? Format::kRgba8 : source->format;
  MIPSTREAM_TRY(check_target(copy.from, copy.width, copy.height, format));
  return check_target(copy.to, copy.width, copy.height, format);
}

void Images::record_first_layouts(VkCommandBuffer commands) {
  std::vector<VkImageMemoryBarrier> barriers;
  for (const ImageId id : std::exchange(without_layout_, {})) {
    const auto found = images_.find(id);
    if (found == images_.end()) continue;
    barriers.push_back({.sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                        .srcAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,  // to its memory's last user
                        .dstAccessMask = VK_ACCESS_TRANSFER_READ_BIT | VK_ACCESS_TRANSFER_WRITE_BIT,
                        .oldLayout = VK_IMAGE_LAYOUT_UNDEFINED,
                        .newLayout = VK_IMAGE_LAYOUT_GENERAL,
                        .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
                        .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
                        .image = *found->second.image,
                        .subresourceRange = all_levels(found->second.desc)});
  }
  if (barriers.empty()) return;
  device_.vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT,
                               VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, nullptr, 0, nullptr,
                               static_cast<uint32_t>(barriers.size()), barriers.data());
}

// Vulkan wants whole blocks, except at a level's edge, where it wants the true size.
VkBufferImageCopy Images::region(uint64_t offset, const ImagePoint& at, uint32_t width,
                                 uint32_t height) const {
  const ImageDesc& desc = images_.at(at.image).desc;
  const FormatTraits& layout = traits(desc.format);
  return {.bufferOffset = offset,
          .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, at.level, at.slice, 1},
          .imageOffset = {static_cast<int32_t>(at.x), static_cast<int32_t>(at.y), 0},
          .imageExtent = {std::min<uint32_t>(round_up(width, layout.block_width),
                                             level_size(desc.width, at.level) - at.x),
                          std::min<uint32_t>(round_up(height, layout.block_height),
                                             level_size(desc.height, at.level) - at.y),
                          1}};
}

void Images::record_copies(VkCommandBuffer commands, std::span<const client::Copy> copies) const {
  std::map<std::pair<ImageId, ImageId>, std::vector<VkImageCopy>> by_images;
  for (const client::Copy& copy : copies) {
    const VkBufferImageCopy from = region(0, copy.from, copy.width, copy.height);
    const VkBufferImageCopy to = region(0, copy.to, copy.width, copy.height);
    by_images[{copy.from.image, copy.to.image}].push_back({from.imageSubresource, from.imageOffset,
                                                           to.imageSubresource, to.imageOffset,
                                                           from.imageExtent});
  }
  for (const auto& [ids, regions] : by_images) {
    device_.vkCmdCopyImage(commands, *images_.at(ids.first).image, VK_IMAGE_LAYOUT_GENERAL,
                           *images_.at(ids.second).image, VK_IMAGE_LAYOUT_GENERAL, regions.size(),
                           regions.data());
  }
}

void Images::record_uploads(VkCommandBuffer commands, const Buffer& from,
                            std::span<const BufferedBlocks> uploads) const {
  std::map<ImageId, std::vector<VkBufferImageCopy>> by_image;
  for (const auto& [offset, target, width, height] : uploads) {
    by_image[target.image].push_back(region(offset, target, width, height));
  }
  for (const auto& [id, regions] : by_image) {
    device_.vkCmdCopyBufferToImage(commands, *from.handle, *images_.at(id).image,
                                   VK_IMAGE_LAYOUT_GENERAL, regions.size(), regions.data());
  }
}

void Images::record_read(VkCommandBuffer commands, ImageId id, uint32_t level,
                         const Buffer& to) const {
  const Entry& entry = images_.at(id);
  const VkBufferImageCopy copy = region(0, {id, level}, entry.desc.width, entry.desc.height);
  device_.vkCmdCopyImageToBuffer(commands, *entry.image, VK_IMAGE_LAYOUT_GENERAL, *to.handle, 1,
                                 &copy);
}

}  // namespace mipstream::vulkan

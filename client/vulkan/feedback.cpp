#include "client/vulkan/feedback.h"

#include <algorithm>

namespace mipstream::vulkan {
namespace {

// MipstreamFeedback in mipstream.glsl.
constexpr size_t kSlots = 8192;
struct Layout {
  std::array<uint32_t, kSlots> tags;
  std::array<std::array<uint32_t, 4>, kSlots> sightings;
};

}  // namespace

Result<Feedback> Feedback::create(const Device& device) {
  Feedback feedback;
  MIPSTREAM_ASSIGN(feedback.buffer_, device.create_buffer(sizeof(Layout), Place::kDevice));
  MIPSTREAM_ASSIGN(feedback.copies_,
                   device.create_buffer(feedback.under_way_.size() * sizeof(Layout), Place::kHost));
  return feedback;
}

std::optional<uint32_t> Feedback::record_collection(const Device& device,
                                                    VkCommandBuffer commands) {
  const auto idle = std::find(under_way_.begin(), under_way_.end(), false);
  if (idle == under_way_.end()) return std::nullopt;
  *idle = true;
  const auto copy = static_cast<uint32_t>(idle - under_way_.begin());
  const VkBufferCopy region = {0, copy * sizeof(Layout), sizeof(Layout)};
  device.vkCmdCopyBuffer(commands, *buffer_.handle, *copies_.handle, 1, &region);
  device.barrier(commands);
  device.vkCmdFillBuffer(commands, *buffer_.handle, 0, sizeof(Layout), 0);
  return copy;
}

std::vector<client::Sighting> Feedback::take(uint32_t copy) {
  under_way_[copy] = false;
  const auto& table = reinterpret_cast<const Layout*>(copies_.mapped)[copy];
  std::vector<client::Sighting> sightings;
  for (size_t slot = 0; slot < kSlots; ++slot) {
    if (table.tags[slot] == 0) continue;
    const auto [key, x, y, pixels] = table.sightings[slot];
    sightings.push_back({key >> 6, key & 63, x, y, static_cast<float>(std::max(pixels, 1U))});
  }
  return sightings;
}

}  // namespace mipstream::vulkan

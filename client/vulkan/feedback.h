// The buffer in which mipstream.glsl notes the tiles that it wanted, and its way back to the CPU.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "client/backend/backend.h"
#include "client/vulkan/device.h"

namespace mipstream::vulkan {

class Feedback {
 public:
  static Result<Feedback> create(const Device& device);

  const Buffer& buffer() const { return buffer_; }
  uint64_t memory_used() const { return buffer_.memory_bytes + copies_.memory_bytes; }

  // Records a copy for the CPU and a clear, and returns which copy it is. While every copy is
  // under way it does nothing, and sightings gather for a later frame.
  std::optional<uint32_t> record_collection(const Device& device, VkCommandBuffer commands);
  // Once those commands have finished.
  std::vector<client::Sighting> take(uint32_t copy);

 private:
  Buffer buffer_;
  Buffer copies_;
  std::array<bool, 2> under_way_ = {};
};

}  // namespace mipstream::vulkan

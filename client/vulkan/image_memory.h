// Device memory for images. Drivers allow as few as 4,096 allocations, so small images share
// blocks. A large one has a block to itself, so that dropping it really frees the memory.
#pragma once

#include <map>
#include <set>
#include <tuple>

#include "client/vulkan/device.h"

namespace mipstream::vulkan {

class ImageMemory {
 public:
  struct Range {
    uint32_t type = 0;
    uint64_t size = 0;
    uint64_t block = 0;
    uint64_t offset = 0;

    bool operator<(const Range& other) const {
      return std::tie(type, size, block, offset) <
             std::tie(other.type, other.size, other.block, other.offset);
    }
  };

  explicit ImageMemory(const Device& device) : device_(device) {}

  // Fails with kTooLarge if used() would pass `limit`.
  Result<Range> allocate(const VkMemoryRequirements& needs, uint64_t limit);
  void release(Range range);
  VkDeviceMemory memory(const Range& range) const { return *blocks_.at(range.block).memory; }
  uint64_t used() const { return used_; }

 private:
  struct Block {
    Owned<VkDeviceMemory> memory;
    uint64_t size = 0;
    std::map<uint64_t, uint64_t> gaps;  // offset to size
  };

  std::optional<Range> find_gap(uint32_t type, uint64_t size, uint64_t alignment) const;
  Result<Range> add_block(uint32_t type, uint64_t size);
  void add_gap(const Range& gap);
  void remove_gap(const Range& gap);

  const Device& device_;
  std::map<uint64_t, Block> blocks_;
  std::set<Range> gaps_;  // by type, then size
  uint64_t next_block_ = 0;
  uint64_t used_ = 0;
};

}  // namespace mipstream::vulkan

#include "client/vulkan/image_memory.h"

#include <algorithm>

namespace mipstream::vulkan {
namespace {

// Blocks are at least this large, which bounds their number whatever the budget.
uint64_t least_own_block(uint64_t limit) {
  return std::clamp<uint64_t>(limit / 2048, 128 << 10, 4 << 20);
}

}  // namespace

Result<ImageMemory::Range> ImageMemory::allocate(const VkMemoryRequirements& needs,
                                                 uint64_t limit) {
  MIPSTREAM_ASSIGN(const uint32_t type, device_.memory_type(needs.memoryTypeBits, Place::kDevice));
  const uint64_t size = round_up(needs.size, needs.alignment);
  const bool shares = size < least_own_block(limit);
  std::optional<Range> gap = shares ? find_gap(type, size, needs.alignment) : std::nullopt;
  if (!gap) {
    const uint64_t headroom = limit - std::min(limit, used_);
    if (size > headroom) {
      return Error{ErrorCode::kTooLarge, "an image of " + std::to_string(size) +
                                             " bytes does not fit the GPU memory budget"};
    }
    // Near the limit a block leaves most of the headroom to large images, which cannot use it.
    const uint64_t shared_size = std::min(2 * least_own_block(limit), headroom / 8) / size * size;
    MIPSTREAM_ASSIGN(gap, add_block(type, shares ? std::max(size, shared_size) : size));
  }
  remove_gap(*gap);
  const Range range = {type, size, gap->block, round_up(gap->offset, needs.alignment)};
  const uint64_t end = range.offset + size;
  add_gap({type, range.offset - gap->offset, gap->block, gap->offset});
  add_gap({type, gap->offset + gap->size - end, gap->block, end});
  return range;
}

void ImageMemory::release(Range range) {
  Block& block = blocks_.at(range.block);
  if (const auto next = block.gaps.find(range.offset + range.size); next != block.gaps.end()) {
    range.size += next->second;
    remove_gap({range.type, next->second, range.block, next->first});
  }
  if (const auto next = block.gaps.lower_bound(range.offset); next != block.gaps.begin()) {
    const auto [offset, size] = *std::prev(next);
    if (offset + size == range.offset) {
      remove_gap({range.type, size, range.block, offset});
      range.offset = offset;
      range.size += size;
    }
  }
  if (range.size < block.size) {
    add_gap(range);
  } else {
    used_ -= block.size;
    blocks_.erase(range.block);
  }
}

std::optional<ImageMemory::Range> ImageMemory::find_gap(uint32_t type, uint64_t size,
                                                        uint64_t alignment) const {
  // The tightest gap, or else the tightest that fits however it is aligned.
  for (const uint64_t least : {size, size + alignment - 1}) {
    const auto gap = gaps_.lower_bound({type, least});
    if (gap == gaps_.end() || gap->type != type) break;
    if (round_up(gap->offset, alignment) + size <= gap->offset + gap->size) return *gap;
  }
  return std::nullopt;
}

Result<ImageMemory::Range> ImageMemory::add_block(uint32_t type, uint64_t size) {
  MIPSTREAM_ASSIGN(Owned<VkDeviceMemory> memory, device_.allocate(size, type));
  const Range whole = {type, size, next_block_++, 0};
  blocks_[whole.block] = {std::move(memory), size};
  used_ += size;
  add_gap(whole);
  return whole;
}

void ImageMemory::add_gap(const Range& gap) {
  if (gap.size == 0) return;
  blocks_.at(gap.block).gaps[gap.offset] = gap.size;
  gaps_.insert(gap);
}

void ImageMemory::remove_gap(const Range& gap) {
  blocks_.at(gap.block).gaps.erase(gap.offset);
  gaps_.erase(gap);
}

}  // namespace mipstream::vulkan

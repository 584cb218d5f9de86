// The client's images, by id, and the commands that move blocks in and out of them.
//
// Every image stays in the general layout. A pool must, to be copied within itself, and for block
// formats no other layout is faster. So one memory barrier serves a whole batch.
#pragma once

#include <deque>
#include <unordered_map>
#include <vector>

#include "client/backend/backend.h"
#include "client/vulkan/image_memory.h"

namespace mipstream::vulkan {

// Tightly packed rows of blocks in a buffer, and where they go.
struct BufferedBlocks {
  uint64_t offset = 0;
  client::ImagePoint target;
  uint32_t width = 0;
  uint32_t height = 0;
};

class Images {
 public:
  explicit Images(const Device& device) : device_(device), memory_(device) {}

  bool can_sample(Format format, bool srgb) const;
  uint64_t bytes_for(const client::ImageDesc& desc) const;
  uint64_t memory_used() const { return memory_.used(); }

  Status create(client::ImageId id, const client::ImageDesc& desc, uint64_t memory_limit);
  // The image lives until free_retired() is called with at least `submission`.
  void retire(client::ImageId id, uint64_t submission);
  void free_retired(uint64_t finished_submission);
  // Null if there is no such image.
  const client::ImageDesc* find(client::ImageId id) const;
  bool describe(client::ImageId id, mipstream_vulkan_image& result) const;

  // Whether a rectangle of this format starts on a block and lies within the level.
  Status check_target(const client::ImagePoint& at, uint32_t width, uint32_t height,
                      Format format) const;
  Status check_copy(const client::Copy& copy) const;

  // Before any other command that names a new image.
  void record_first_layouts(VkCommandBuffer commands);
  // These two record one command for each image, or pair of images.
  void record_copies(VkCommandBuffer commands, std::span<const client::Copy> copies) const;
  void record_uploads(VkCommandBuffer commands, const Buffer& from,
                      std::span<const BufferedBlocks> uploads) const;
  void record_read(VkCommandBuffer commands, client::ImageId id, uint32_t level,
                   const Buffer& to) const;

 private:
  struct Entry {
    client::ImageDesc desc;
    ImageMemory::Range range;
    Owned<VkImage> image;
    Owned<VkImageView> view;
  };
  struct Retired {
    uint64_t submission;
    Entry entry;
  };

  Result<Owned<VkImage>> create_unbound(const client::ImageDesc& desc) const;
  Status bind(Entry& entry) const;
  VkBufferImageCopy region(uint64_t offset, const client::ImagePoint& at, uint32_t width,
                           uint32_t height) const;

  const Device& device_;
  ImageMemory memory_;
  std::unordered_map<client::ImageId, Entry> images_;
  std::vector<client::ImageId> without_layout_;
  std::deque<Retired> retired_;
};

constexpr uint32_t level_size(uint32_t size, uint32_t level) { return std::max(size >> level, 1U); }

}  // namespace mipstream::vulkan

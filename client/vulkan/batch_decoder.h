// Turns coded tiles into the blocks of images, in compute shaders.
//
// A batch is cut into rounds that fit the scratch buffer. In a round, each stage of a codec is one
// dispatch over all its tiles, whatever their textures and sizes. The CPU does not read a payload.
#pragma once

#include <memory>

#include "client/vulkan/codecs.h"
#include "client/vulkan/images.h"
#include "client/vulkan/pipelines.h"

namespace mipstream::vulkan {

class BatchDecoder {
 public:
  // A job's share of staging besides its payload: its verdict comes back there.
  static constexpr uint64_t kVerdictBytes = 4;

  struct Sizes {
    uint32_t parent_pool = 0;
    uint32_t scratch = 0;
  };

  // The payloads lie back to back, each padded to kStagingAlignment.
  struct Staged {
    const Buffer& buffer;
    uint64_t payloads;
    uint64_t verdicts;
  };

  // Also records the upload of the codecs' tables.
  static Result<std::unique_ptr<BatchDecoder>> create(const Device& device, Sizes sizes,
                                                      VkCommandBuffer commands);

  static bool can_decode(const client::Recipe& recipe);
  // What a verdict other than 0 means.
  static Error error_for(uint32_t verdict);

  uint64_t memory_used() const;
  // Shaders trust a job's geometry, so only jobs that pass may be recorded.
  Status check(const client::DecodeJob& job, const Images& images) const;
  Status record(VkCommandBuffer commands, std::span<const client::DecodeJob> jobs, Staged staged,
                const Images& images);

  BatchDecoder(const Device& device, Pipelines pipelines)
      : device_(device), pipelines_(std::move(pipelines)) {}

 private:
  struct Round;

  Status compile_all();
  Round plan_round(std::span<const client::DecodeJob> jobs) const;
  Status record_round(VkCommandBuffer commands, const Round& round, const Staged& staged,
                      const Images& images);

  const Device& device_;
  Pipelines pipelines_;
  Buffer input_;
  Buffer tables_;
  Buffer scratch_;
  Buffer parents_;
  std::vector<uint32_t> table_offsets_;  // for each of gpu_codecs()
};

}  // namespace mipstream::vulkan

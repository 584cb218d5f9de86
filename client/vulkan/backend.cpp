#include "client/vulkan/backend.h"

#include <algorithm>
#include <deque>

#include "client/backend/page_layout.h"
#include "client/vulkan/batch_decoder.h"
#include "client/vulkan/feedback.h"
#include "client/vulkan/staging_ring.h"

namespace mipstream::vulkan {
namespace {

using namespace client;

constexpr uint32_t kMaxDecodes = 4096;

uint64_t staged_size(uint64_t bytes) { return round_up(bytes, kStagingAlignment); }

uint32_t share_of(uint64_t budget, uint64_t divisor, uint64_t least_mib, uint64_t most_mib) {
  return std::clamp(budget / divisor >> 20, least_mib, most_mib) << 20;
}

// A batch that the device has yet to finish.
struct Submission {
  Commands commands;
  uint64_t number = 0;
  uint64_t serial = 0;
  bool holds_staging = false;
  uint64_t verdicts = 0;  // offset in staging
  std::vector<uint64_t> tickets;
  std::optional<uint32_t> feedback_copy;
};

class DeviceBackend final : public VulkanBackend {
 public:
  explicit DeviceBackend(const Device& device) : device_(device), images_(device_) {}
  // The host's frames may still sample the images, so the whole queue must drain.
  ~DeviceBackend() override { device_.vkQueueWaitIdle(device_.queue); }

  Status start(mipstream_decoder decoder, uint64_t budget) {
    traits_ = {.name = device_.properties.deviceName,
               .max_image_size = device_.properties.limits.maxImageDimension2D,
               .has_page_table = true,
               .max_slices = device_.properties.limits.maxImageArrayLayers};
    MIPSTREAM_ASSIGN(staging_, device_.create_buffer(share_of(budget, 32, 2, 16), Place::kHost));
    ring_ = StagingRing(staging_.size);
    MIPSTREAM_ASSIGN(page_table_, device_.create_buffer(kPageTableBytes, Place::kDevice));
    MIPSTREAM_ASSIGN(feedback_, Feedback::create(device_));

    MIPSTREAM_ASSIGN(Commands commands, begin());
    device_.vkCmdFillBuffer(commands.buffer, *page_table_.handle, 0, page_table_.size, 0);
    const Buffer& sightings = feedback_.buffer();
    device_.vkCmdFillBuffer(commands.buffer, *sightings.handle, 0, sightings.size, 0);
    if (decoder == MIPSTREAM_DECODER_GPU) MIPSTREAM_TRY(start_decoder(commands, budget));
    if (decoder == MIPSTREAM_DECODER_AUTO && !device_.is_software()) {
      // Where the shaders cannot run, the CPU decodes.
      static_cast<void>(start_decoder(commands, budget));
    }
    return run(std::move(commands));
  }

  const BackendTraits& traits() const override { return traits_; }
  bool can_sample(Format format, bool srgb) const override {
    return images_.can_sample(format, srgb);
  }
  bool can_decode(const Recipe& recipe) const override {
    return decoder_ != nullptr && BatchDecoder::can_decode(recipe);
  }

  uint64_t memory_used() const override { return fixed_memory() + images_.memory_used(); }
  uint64_t image_bytes(const ImageDesc& desc) override { return images_.bytes_for(desc); }
  Status create_image(ImageId id, const ImageDesc& desc, uint64_t memory_limit) override {
    return images_.create(id, desc, memory_limit - std::min(memory_limit, fixed_memory()));
  }
  void destroy_image(ImageId id) override { images_.retire(id, submissions_ + 1); }

  bool describe(ImageId image, mipstream_vulkan_image& result) const override {
    return images_.describe(image, result);
  }
  void describe(mipstream_vulkan_buffers& result) const override {
    result.page_table = page_table_.whole();
    result.feedback = feedback_.buffer().whole();
  }

  Result<Progress> poll() override {
    if (lost_) return *lost_;
    Progress progress;
    while (!under_way_.empty()) {
      const VkResult state =
          device_.vkGetFenceStatus(device_.handle, *under_way_.front().commands.fence);
      MIPSTREAM_TRY(fatal(check(state, "finish its work")));
      if (state != VK_SUCCESS) break;
      finish(under_way_.front(), progress);
      under_way_.pop_front();
    }
    progress.finished = finished_serial_;
    return progress;
  }

  Room room() const override {
    const uint64_t free = ring_.largest_free();
    const uint64_t decodes = decoder_ == nullptr ? 0 : std::min<uint64_t>(kMaxDecodes, free / 64);
    return {static_cast<uint32_t>(decodes),
            free - staged_size(decodes * BatchDecoder::kVerdictBytes)};
  }

  Status submit(const Batch& batch) override {
    if (lost_) return *lost_;
    MIPSTREAM_ASSIGN(const uint64_t staged_bytes, check_batch(batch));
    // Half a batch leaves images in a state that the engine does not know, as a lost device does.
    return fatal(record_and_submit(batch, staged_bytes));
  }

  Status wait() override {
    if (lost_) return *lost_;
    for (const Submission& each : under_way_) MIPSTREAM_TRY(fatal(device_.wait(each.commands)));
    return {};
  }

  Result<Image> read(ImageId image, uint32_t level) override {
    if (lost_) return *lost_;
    const ImageDesc* desc = images_.find(image);
    if (desc == nullptr || level >= desc->levels) {
      return Error{ErrorCode::kInvalidArgument,
                   "no level " + std::to_string(level) + " in image " + std::to_string(image)};
    }
    Image result(level_size(desc->width, level), level_size(desc->height, level), desc->format);
    MIPSTREAM_ASSIGN(const Buffer buffer, device_.create_buffer(result.bytes.size(), Place::kHost));
    MIPSTREAM_ASSIGN(Commands commands, begin());
    images_.record_read(commands.buffer, image, level, buffer);
    MIPSTREAM_TRY(fatal(run(std::move(commands))));
    std::memcpy(result.bytes.data(), buffer.mapped, result.bytes.size());
    return result;
  }

 private:
  Status start_decoder(const Commands& commands, uint64_t budget) {
    if (!device_.can_compute) {
      return Error{ErrorCode::kUnsupported, "the Vulkan queue cannot run compute shaders"};
    }
    const BatchDecoder::Sizes sizes = {share_of(budget, 32, 4, 32), share_of(budget, 10, 3, 64)};
    MIPSTREAM_ASSIGN(decoder_, BatchDecoder::create(device_, sizes, commands.buffer));
    traits_.parent_pool_bytes = sizes.parent_pool;
    return {};
  }

  uint64_t fixed_memory() const {
    return staging_.memory_bytes + page_table_.memory_bytes + feedback_.memory_used() +
           (decoder_ == nullptr ? 0 : decoder_->memory_used());
  }

  Status fatal(const Status& status) {
    if (status.ok()) return {};
    lost_ = Error{ErrorCode::kDevice, status.error().message};
    return *lost_;
  }

  // Command buffers are made as needed, so that a slow device never makes the CPU wait for one.
  Result<Commands> begin() {
    if (spare_commands_.empty()) {
      MIPSTREAM_ASSIGN(Commands made, device_.create_commands());
      spare_commands_.push_back(std::move(made));
    }
    Commands commands = std::move(spare_commands_.back());
    spare_commands_.pop_back();
    MIPSTREAM_TRY(device_.begin(commands));
    images_.record_first_layouts(commands.buffer);
    return commands;
  }

  Status run(Commands commands) {
    spare_commands_.push_back(std::move(commands));
    MIPSTREAM_TRY(device_.submit(spare_commands_.back()));
    return device_.wait(spare_commands_.back());
  }

  // Returns the staging that it needs.
  Result<uint64_t> check_batch(const Batch& batch) const {
    uint64_t bytes = 0;
    for (const Copy& copy : batch.copies) MIPSTREAM_TRY(images_.check_copy(copy));
    for (const auto& [target, blocks] : batch.uploads) {
      MIPSTREAM_TRY(images_.check_target(target, blocks.width, blocks.height, blocks.format));
      bytes += staged_size(blocks.bytes.size());
    }
    for (const DecodeJob& job : batch.decodes) bytes += staged_size(job.payload.size());
    if (const Room left = room(); bytes > left.staging_bytes ||
                                  batch.decodes.size() > left.decodes ||
                                  batch.page_table.size_bytes() > page_table_.size) {
      return Error{ErrorCode::kInvalidArgument, "a batch is larger than the room for it"};
    }
    for (const DecodeJob& job : batch.decodes) MIPSTREAM_TRY(decoder_->check(job, images_));
    return bytes + staged_size(batch.decodes.size() * BatchDecoder::kVerdictBytes);
  }

  Status record_and_submit(const Batch& batch, uint64_t staged_bytes) {
    Submission submission = {
        .number = ++submissions_, .serial = batch.serial, .holds_staging = staged_bytes != 0};
    MIPSTREAM_ASSIGN(submission.commands, begin());
    VkCommandBuffer commands = submission.commands.buffer;
    submission.feedback_copy = feedback_.record_collection(device_, commands);
    device_.write(commands, page_table_, 0, batch.page_table);

    uint64_t offset = submission.holds_staging ? ring_.take(staged_bytes) : 0;
    const auto stage = [&](ByteSpan bytes) {
      std::copy(bytes.begin(), bytes.end(), staging_.mapped + offset);
      return std::exchange(offset, offset + staged_size(bytes.size()));
    };
    std::vector<BufferedBlocks> uploads;
    uploads.reserve(batch.uploads.size());
    for (const auto& [target, blocks] : batch.uploads) {
      uploads.push_back({stage(blocks.bytes), target, blocks.width, blocks.height});
    }
    images_.record_uploads(commands, staging_, uploads);
    if (!batch.uploads.empty() && !batch.copies.empty()) device_.barrier(commands);
    images_.record_copies(commands, batch.copies);
    if (!batch.decodes.empty()) {
      const uint64_t payloads = offset;
      for (const DecodeJob& job : batch.decodes) {
        stage(job.payload);
        submission.tickets.push_back(job.ticket);
      }
      submission.verdicts = offset;
      MIPSTREAM_TRY(
          decoder_->record(commands, batch.decodes, {staging_, payloads, offset}, images_));
    }
    MIPSTREAM_TRY(device_.submit(submission.commands));
    under_way_.push_back(std::move(submission));
    return {};
  }

  void finish(Submission& submission, Progress& progress) {
    const uint8_t* verdicts = staging_.mapped + submission.verdicts;
    for (const uint64_t ticket : submission.tickets) {
      const auto verdict = load_le<uint32_t>(verdicts);
      if (verdict != 0) progress.failures.push_back({ticket, BatchDecoder::error_for(verdict)});
      verdicts += BatchDecoder::kVerdictBytes;
    }
    if (submission.feedback_copy) progress.feedback = feedback_.take(*submission.feedback_copy);
    if (submission.holds_staging) ring_.release_oldest();
    images_.free_retired(submission.number);
    finished_serial_ = submission.serial;
    spare_commands_.push_back(std::move(submission.commands));
  }

  Device device_;
  BackendTraits traits_;
  Images images_;
  Buffer staging_;
  StagingRing ring_;
  Buffer page_table_;
  Feedback feedback_;
  std::unique_ptr<BatchDecoder> decoder_;
  std::vector<Commands> spare_commands_;
  std::deque<Submission> under_way_;
  uint64_t submissions_ = 0;
  uint64_t finished_serial_ = 0;
  std::optional<Error> lost_;
};

}  // namespace

Result<std::unique_ptr<VulkanBackend>> VulkanBackend::create(const mipstream_vulkan_device& device,
                                                             uint64_t gpu_budget) {
  MIPSTREAM_ASSIGN(const Device adopted, Device::adopt(device));
  auto backend = std::make_unique<DeviceBackend>(adopted);
  MIPSTREAM_TRY(backend->start(device.decoder, gpu_budget));
  return std::unique_ptr<VulkanBackend>(std::move(backend));
}

}  // namespace mipstream::vulkan

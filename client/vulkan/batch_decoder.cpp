#include "client/vulkan/batch_decoder.h"

#include <algorithm>

namespace mipstream::vulkan {
namespace {

using client::DecodeJob;

// Job in shaders/job.glsl, which explains the fields.
struct JobWords {
  uint32_t payload, payload_bytes, width, height, format, tables, work, decoded, blocks, verdict;
  uint32_t parent, parent_width, parent_height, parent_x, parent_y, keep;
};
constexpr uint32_t kJobWords = sizeof(JobWords) / 4;
constexpr uint32_t kNowhere = ~0U;
// The fewest workgroups that a device may allow in a dispatch.
constexpr uint32_t kMaxItems = 65535;
// Over twice what a tile of lossless noise takes.
constexpr uint32_t kLeastInputBytes = 768 << 10;
// For one job's descriptor and work list.
constexpr uint32_t kInputReserve = 32 << 10;
// Shaders give the others.
constexpr uint32_t kVerdictTooLarge = 255;

struct Dispatch {
  const Stage* stage;
  uint32_t first_item;
  uint32_t items;
};

// Rounded up, so that a copy of blocks of any size can start at each offset.
uint32_t words_of(const DecodeJob& job, Format format) {
  return round_up(traits(format).image_bytes(job.width, job.height), 16) / 4;
}

uint32_t padded_size(const DecodeJob& job) {
  return round_up(job.payload.size(), client::kStagingAlignment);
}

const GpuBlockEncoder* block_encoder_of(const DecodeJob& job) {
  return job.target.image == 0 ? nullptr : gpu_block_encoder_for(job.recipe);
}

uint32_t items_of(const DecodeJob& job) {
  const GpuBlockEncoder* encoder = block_encoder_of(job);
  uint32_t items = encoder == nullptr ? 0 : encoder->stage.groups(job);
  for (const Stage& stage : gpu_codec_for(job.recipe)->stages) items += stage.groups(job);
  return items;
}

bool fits_input(const DecodeJob& job) {
  return job.payload.size() <= kLeastInputBytes - kInputReserve;
}

}  // namespace

// The input buffer holds `words`, then the payloads. The scratch buffer holds each job's work
// and tile, then the verdicts.
struct BatchDecoder::Round {
  std::span<const DecodeJob> jobs;
  std::vector<JobWords> descriptors;
  uint32_t payload_bytes = 0;
  uint32_t scratch_words = 0;
  std::vector<uint32_t> words;  // the descriptors, then each dispatch's items
  std::vector<Dispatch> dispatches;

  template <typename Predicate>
  void add_dispatch(const Stage& stage, size_t begin, size_t end, const Predicate& applies) {
    const auto first = static_cast<uint32_t>(words.size());
    for (size_t index = begin; index < end; ++index) {
      const uint32_t groups = applies(jobs[index]) ? stage.groups(jobs[index]) : 0;
      for (uint32_t group = 0; group < groups; ++group) words.push_back(index << 16 | group);
    }
    const uint32_t items = words.size() - first;
    if (items != 0) dispatches.push_back({&stage, first, items});
  }

  void add_codec_dispatch(const GpuCodec& codec, const Stage& stage, size_t begin, size_t end) {
    add_dispatch(stage, begin, end,
                 [&](const DecodeJob& job) { return gpu_codec_for(job.recipe) == &codec; });
  }

  void add_dispatches() {
    for (const GpuCodec& codec : gpu_codecs()) {
      for (const Stage& stage : codec.stages.first(codec.stages.size() - 1)) {
        add_codec_dispatch(codec, stage, 0, jobs.size());
      }
    }
    for (size_t begin = 0, end = 0; begin < jobs.size(); begin = end) {
      while (end < jobs.size() && jobs[end].wave == jobs[begin].wave) ++end;
      for (const GpuCodec& codec : gpu_codecs()) {
        add_codec_dispatch(codec, codec.stages.back(), begin, end);
      }
    }
    for (const GpuBlockEncoder& encoder : gpu_block_encoders()) {
      add_dispatch(encoder.stage, 0, jobs.size(),
                   [&](const DecodeJob& job) { return block_encoder_of(job) == &encoder; });
    }
  }
};

Result<std::unique_ptr<BatchDecoder>> BatchDecoder::create(const Device& device, Sizes sizes,
                                                           VkCommandBuffer commands) {
  MIPSTREAM_ASSIGN(Pipelines pipelines, Pipelines::create(device));
  auto made = std::make_unique<BatchDecoder>(device, std::move(pipelines));
  // A software driver takes seconds for each shader, and has no frame rate to protect.
  if (!device.is_software()) MIPSTREAM_TRY(made->compile_all());

  std::vector<uint32_t> tables;
  for (const GpuCodec& codec : gpu_codecs()) {
    made->table_offsets_.push_back(tables.size());
    const std::vector<uint32_t> own = codec.tables();
    tables.insert(tables.end(), own.begin(), own.end());
  }
  const uint32_t input_bytes = std::max(kLeastInputBytes, sizes.scratch / 8);
  MIPSTREAM_ASSIGN(made->input_, device.create_buffer(input_bytes, Place::kDevice));
  MIPSTREAM_ASSIGN(made->tables_, device.create_buffer(4 * tables.size() + 4, Place::kDevice));
  MIPSTREAM_ASSIGN(made->scratch_, device.create_buffer(sizes.scratch, Place::kDevice));
  MIPSTREAM_ASSIGN(made->parents_, device.create_buffer(sizes.parent_pool, Place::kDevice));
  made->pipelines_.set_buffers({made->input_.whole(), made->tables_.whole(), made->scratch_.whole(),
                                made->parents_.whole()});
  device.write(commands, made->tables_, 0, tables);
  return made;
}

Status BatchDecoder::compile_all() {
  for (const GpuCodec& codec : gpu_codecs()) {
    for (const Stage& stage : codec.stages) MIPSTREAM_TRY(pipelines_.get(stage.shader));
  }
  for (const GpuBlockEncoder& encoder : gpu_block_encoders()) {
    if (device_.has_enabled(encoder.format)) MIPSTREAM_TRY(pipelines_.get(encoder.stage.shader));
  }
  return {};
}

bool BatchDecoder::can_decode(const client::Recipe& recipe) {
  return gpu_codec_for(recipe) != nullptr &&
         (recipe.coded_format == recipe.image_format || gpu_block_encoder_for(recipe) != nullptr);
}

Error BatchDecoder::error_for(uint32_t verdict) {
  switch (verdict) {
    case 2:
      return {ErrorCode::kUnsupported, "the chunk uses a feature that this version cannot decode"};
    case kVerdictTooLarge:
      return {ErrorCode::kTooLarge, "the chunk is too large for the GPU decoder"};
    default:
      return {ErrorCode::kCorrupt, "the chunk's coded data is damaged"};
  }
}

uint64_t BatchDecoder::memory_used() const {
  return input_.memory_bytes + tables_.memory_bytes + scratch_.memory_bytes + parents_.memory_bytes;
}

Status BatchDecoder::check(const DecodeJob& job, const Images& images) const {
  const auto is_tile = [](uint32_t width, uint32_t height) {
    return width - 1 < kTileSize && height - 1 < kTileSize;
  };
  const auto in_pool = [&](uint32_t offset, uint32_t width, uint32_t height) {
    return is_tile(width, height) && offset % client::kParentAlignment == 0 &&
           offset + traits(job.recipe.coded_format).image_bytes(width, height) <= parents_.size;
  };
  if (!can_decode(job.recipe)) {
    return Error{ErrorCode::kUnsupported, "no shader decodes this codec to this format"};
  }
  if (!is_tile(job.width, job.height) || job.parent_x > kTileSize || job.parent_y > kTileSize ||
      (job.parent && !in_pool(job.parent->offset, job.parent->width, job.parent->height)) ||
      (job.keep_offset && !in_pool(*job.keep_offset, job.width, job.height))) {
    return Error{ErrorCode::kInvalidArgument, "a tile or its parent is out of bounds"};
  }
  if (job.target.image == 0) return {};
  return images.check_target(job.target, job.width, job.height, job.recipe.image_format);
}

BatchDecoder::Round BatchDecoder::plan_round(std::span<const DecodeJob> jobs) const {
  Round round;
  uint32_t items = 0;
  for (const DecodeJob& job : jobs) {
    const GpuCodec* codec = gpu_codec_for(job.recipe);
    const client::PooledTile parent = job.parent.value_or(client::PooledTile{});
    JobWords words = {.payload = round.payload_bytes / 4,
                      .payload_bytes = fits_input(job) ? uint32_t(job.payload.size()) : 0,
                      .width = job.width,
                      .height = job.height,
                      .format = static_cast<uint32_t>(job.recipe.coded_format),
                      .tables = table_offsets_[codec - gpu_codecs().data()],
                      .work = round.scratch_words,
                      .parent = parent.offset / 4,
                      .parent_width = parent.width,
                      .parent_height = parent.height,
                      .parent_x = job.parent_x,
                      .parent_y = job.parent_y,
                      .keep = job.keep_offset ? *job.keep_offset / 4 : kNowhere};
    // The codec is done with its work area by the time that the block encoder writes there.
    const bool encodes = block_encoder_of(job) != nullptr;
    words.decoded =
        words.work + std::max<uint32_t>(round_up(codec->work_words(job), 4),
                                        encodes ? words_of(job, job.recipe.image_format) : 0);
    words.blocks = encodes ? words.work : words.decoded;
    const uint32_t scratch_end = words.decoded + words_of(job, job.recipe.coded_format);

    const uint64_t count = round.descriptors.size() + 1;
    items += items_of(job);
    const uint64_t input_end =
        4 * (count * kJobWords + items) + round.payload_bytes + padded_size(job) + 4;
    const bool full = input_end > input_.size || 4 * (scratch_end + count) > scratch_.size;
    if (count > 1 && (full || items > kMaxItems || !fits_input(job))) break;
    round.descriptors.push_back(words);
    round.scratch_words = scratch_end;
    // A payload too large has a round to itself, in which it is left out.
    if (!fits_input(job)) break;
    round.payload_bytes += padded_size(job);
  }
  round.jobs = jobs.first(round.descriptors.size());
  round.words.resize(round.jobs.size() * kJobWords);
  round.add_dispatches();
  for (uint32_t index = 0; index < round.jobs.size(); ++index) {
    round.descriptors[index].payload += round.words.size();
    round.descriptors[index].verdict = round.scratch_words + index;
  }
  std::memcpy(round.words.data(), round.descriptors.data(), round.jobs.size() * sizeof(JobWords));
  return round;
}

Status BatchDecoder::record_round(VkCommandBuffer commands, const Round& round,
                                  const Staged& staged, const Images& images) {
  const VkBufferCopy payloads = {staged.payloads, 4 * round.words.size(), round.payload_bytes};
  const VkBufferCopy verdicts = {uint64_t{4} * round.scratch_words, staged.verdicts,
                                 kVerdictBytes * round.jobs.size()};
  device_.write(commands, input_, 0, round.words);
  if (payloads.size != 0) {
    device_.vkCmdCopyBuffer(commands, *staged.buffer.handle, *input_.handle, 1, &payloads);
  }
  device_.vkCmdFillBuffer(commands, *scratch_.handle, 0, verdicts.srcOffset, 0);
  device_.vkCmdFillBuffer(commands, *scratch_.handle, verdicts.srcOffset, verdicts.size,
                          fits_input(round.jobs[0]) ? 0 : kVerdictTooLarge);
  device_.barrier(commands);
  for (const Dispatch& dispatch : round.dispatches) {
    MIPSTREAM_TRY(pipelines_.record_dispatch(commands, dispatch.stage->shader,
                                             {dispatch.first_item, dispatch.stage->argument},
                                             dispatch.items));
    device_.barrier(commands);
  }
  std::vector<BufferedBlocks> results;
  for (size_t index = 0; index < round.jobs.size(); ++index) {
    const DecodeJob& job = round.jobs[index];
    if (job.target.image == 0) continue;
    results.push_back(
        {uint64_t{4} * round.descriptors[index].blocks, job.target, job.width, job.height});
  }
  images.record_uploads(commands, scratch_, results);
  device_.vkCmdCopyBuffer(commands, *scratch_.handle, *staged.buffer.handle, 1, &verdicts);
  return {};
}

Status BatchDecoder::record(VkCommandBuffer commands, std::span<const DecodeJob> jobs,
                            Staged staged, const Images& images) {
  while (!jobs.empty()) {
    const Round round = plan_round(jobs);
    MIPSTREAM_TRY(record_round(commands, round, staged, images));
    for (const DecodeJob& job : round.jobs) staged.payloads += padded_size(job);
    staged.verdicts += kVerdictBytes * round.jobs.size();
    jobs = jobs.subspan(round.jobs.size());
    if (!jobs.empty()) device_.barrier(commands);
  }
  return {};
}

}  // namespace mipstream::vulkan

// The wavelet and BC7 shaders, against the scalar decoder and encoder.
#include <deque>
#include <random>

#include "client/vulkan/pipelines.h"
#include "client/vulkan/shaders.h"
#include "common/blocks/bc7/bc7.h"
#include "common/entropy/encoder.h"
#include "common/mips/downsample.h"
#include "common/wavelet/decoder.h"
#include "common/wavelet/encoder.h"
#include "common/wavelet/model.h"
#include "tests/support/block_pictures.h"
#include "tests/support/pictures.h"
#include "tests/vulkan/drivers.h"

namespace mipstream {
namespace {

using client::DecodeJob;
using test::value_of;

constexpr EncodeSettings kLossless = {.lossless = true};

Bytes encode_tile(const Image& source, const EncodeSettings& settings,
                  const ParentTile& parent = {}) {
  return value_of(wavelet::make_encoder(settings)->encode(source.view(), 0, parent, {}));
}

test::GpuOutcome scalar_outcome(const DecodeJob& job, const ParentTile& parent = {}) {
  Image texels(job.width, job.height, job.recipe.coded_format);
  const Status status =
      wavelet::make_scalar_decoder()->decode(job.payload, parent, texels.mutable_view());
  return {status.ok() ? std::nullopt : std::optional(status.error().code), texels};
}

class GpuDecode : public test::OnDriver {
 protected:
  DecodeJob job_for(Bytes payload, uint32_t width, uint32_t height) {
    return {
        .payload = payloads_.emplace_back(std::move(payload)), .width = width, .height = height};
  }

  // Codes a whole texture, and adds its jobs. Returns the levels as the scalar decoder gives them.
  std::vector<Image> add_texture(const Image& base, const EncodeSettings& settings,
                                 client::ImageId image, client::Batch& batch) {
    const Pyramid pyramid({base.width, base.height});
    std::vector<Image> levels = mip_chain(base);
    std::map<TileId, client::PooledTile> pooled;
    for (uint32_t level = pyramid.levels(); level-- > 0;) {
      const Extent grid = pyramid.grid(level);
      for (uint32_t index = 0; index < grid.area(); ++index) {
        const TileId tile = {0, 0, level, uint32_t(index / grid.width),
                             uint32_t(index % grid.width)};
        const MutableImageView texels = window(levels, pyramid, tile);
        const bool refines = level + 1 < pyramid.levels();
        const ParentLink link = refines ? pyramid.parent(tile) : ParentLink{};
        const ParentTile parent = {refines ? window(levels, pyramid, link.tile) : ImageView{},
                                   link.x, link.y};
        DecodeJob job =
            job_for(encode_tile(Image(texels), settings, parent), texels.width, texels.height);
        copy_image(scalar_outcome(job, parent).blocks.view(), texels);
        if (refines) job.parent = pooled.at(link.tile);
        job.parent_x = link.x;
        job.parent_y = link.y;
        job.target = {image, level, tile.x * kTileSize, tile.y * kTileSize};
        job.wave = pyramid.levels() - level;
        if (level > 0) {
          job.keep_offset = pool_used_;
          pooled[tile] = {pool_used_, job.width, job.height};
          pool_used_ += (4 * job.width * job.height + 255) / 256 * 256;
        }
        batch.decodes.push_back(job);
      }
    }
    return levels;
  }

  static MutableImageView window(std::vector<Image>& levels, const Pyramid& pyramid,
                                 const TileId& tile) {
    const TileRect rect = pyramid.rect(tile);
    return levels[tile.level].mutable_view().window(rect.x, rect.y, rect.width, rect.height);
  }

  // Returns how many the scalar decoder accepts.
  size_t expect_scalar_outcomes(const std::vector<DecodeJob>& jobs, const ParentTile& parent = {}) {
    const std::vector<test::GpuOutcome> outcomes = decode_each(jobs);
    size_t accepted = 0;
    for (size_t index = 0; index < jobs.size(); ++index) {
      const test::GpuOutcome expected =
          scalar_outcome(jobs[index], jobs[index].parent ? parent : ParentTile{});
      EXPECT_EQ(outcomes[index].error, expected.error) << "job " << index;
      EXPECT_TRUE(expected.error || outcomes[index].blocks == expected.blocks) << "job " << index;
      accepted += expected.error ? 0 : 1;
    }
    return accepted;
  }

  std::deque<Bytes> payloads_;
  uint32_t pool_used_ = 0;
};

ON_BOTH_DRIVERS(GpuDecode);

TEST_P(GpuDecode, WholeTexturesInOneBatchGiveTheScalarBits) {
  const std::vector<std::pair<Image, EncodeSettings>> textures = {
      {test::scene(1, 1), {}},
      {test::scene(513, 513), {}},
      {test::scene(1025, 3), {.quality = 90}},
      {test::scene(2, 300), kLossless},
      {test::scene_with_alpha(300, 131), {.quality = 20}},
      {test::scene_with_alpha(67, 258), kLossless},
      {test::noise(45, 39), {.quality = 100}},
      {test::extreme_blocks(64, 64), kLossless}};
  client::Batch batch;
  std::map<client::ImageId, std::vector<Image>> expected;
  for (const auto& [base, settings] : textures) {
    const uint32_t levels = Pyramid({base.width, base.height}).levels();
    const client::ImageId image = new_image({base.width, base.height, levels});
    expected[image] = add_texture(base, settings, image, batch);
  }
  std::stable_sort(batch.decodes.begin(), batch.decodes.end(),
                   [](const DecodeJob& a, const DecodeJob& b) { return a.wave < b.wave; });
  EXPECT_TRUE(run(batch).failures.empty());
  for (const auto& [image, levels] : expected) {
    for (uint32_t level = 0; level < levels.size(); ++level) {
      EXPECT_TRUE(value_of(backend_->read(image, level)) == levels[level])
          << "texture " << image << ", level " << level;
    }
  }
}

// A full tile in which every pair is coded, and is zero.
Bytes longest_stream(uint32_t lanes) {
  const wavelet::TileLayout layout(kTileSize, kTileSize, false);
  wavelet::Header header = {{.planes = 4}};
  for (auto& modes : header.modes) modes.fill(wavelet::kLastMode);
  static const entropy::EncodeTables tables(wavelet::trained_cells());
  entropy::Encoder encoder(tables);
  const std::vector<entropy::Pair> zeros(4096);
  for (uint32_t batch = 0; batch < layout.bands() * 16; ++batch) {
    const wavelet::Band band = layout.band(batch / 16);
    const size_t set = wavelet::set_of(layout, batch / 4 % 4, band, wavelet::kLastMode, batch % 4);
    const Bytes contexts(4096, wavelet::trained_sets()[set * wavelet::kSetSize]);
    encoder.put(contexts.data(), zeros.data(), band.pairs_wide() * band.height / 4);
  }
  Bytes payload;
  wavelet::write_header(header, layout, payload);
  encoder.finish(payload, lanes);
  return payload;
}

TEST_P(GpuDecode, KeyTilesOfAnyShapeAndLaneCountGiveTheScalarBits) {
  std::vector<DecodeJob> jobs = {job_for({}, 19, 7), job_for(longest_stream(4), 256, 256),
                                 job_for(encode_tile(test::noise(256, 256), kLossless), 256, 256)};
  std::mt19937 random(1);
  for (uint32_t seed = 0; seed < 40; ++seed) {
    const uint32_t width = 1 + random() % (4 << seed % 7);
    const uint32_t height = 1 + random() % (4 << random() % 7);
    const Image source =
        (seed % 3 == 0 ? test::scene_with_alpha : test::scene)(width, height, seed);
    const auto quality = static_cast<float>(1 + random() % 100);
    jobs.push_back(job_for(encode_tile(source, {.quality = quality}), width, height));
  }
  EXPECT_EQ(expect_scalar_outcomes(jobs), jobs.size());
}

TEST_P(GpuDecode, EveryRoleAndDepthGivesTheScalarBits) {
  for (const Format format : {Format::kRgba8, Format::kRgba16, Format::kRgba16f}) {
    // Deep texels take a picture's bytes in pairs, which gives any bits at all.
    const auto picture = [&](uint32_t width, uint32_t height, bool with_alpha) {
      Image image(width, height, format);
      image.bytes =
          (with_alpha ? test::scene_with_alpha : test::scene)(image.stride() / 4, height, 1).bytes;
      return image;
    };
    const auto job_of = [&](const Image& source, const EncodeSettings& settings,
                            const ParentTile& parent) {
      DecodeJob job = job_for(encode_tile(source, settings, parent), source.width, source.height);
      job.recipe.coded_format = job.recipe.image_format = format;
      if (!parent.texels.empty()) job.parent = {0, parent.texels.width, parent.texels.height};
      return job;
    };
    const Image parent = picture(20, 11, true);
    DecodeJob keep_parent = job_of(parent, kLossless, {});
    keep_parent.keep_offset = 0;
    ASSERT_EQ(expect_scalar_outcomes({keep_parent}), 1U);

    std::vector<DecodeJob> jobs;
    for (const Role role : {Role::kColor, Role::kNormal, Role::kData, Role::kMask}) {
      for (int variant = 0; variant < 8; ++variant) {
        jobs.push_back(job_of(picture(41, 22, (variant & 1) != 0),
                              {.role = role, .lossless = (variant & 2) != 0},
                              variant < 4 ? ParentTile{parent.view()} : ParentTile{}));
      }
    }
    EXPECT_EQ(expect_scalar_outcomes(jobs, {parent.view()}), jobs.size());
  }
}

// Whole tiles lie between the damaged ones in every buffer, so a stray write would show in them.
TEST_P(GpuDecode, DamagedPayloadsGetTheScalarVerdictAndHarmNoOtherTile) {
  const Image parent = test::scene_with_alpha(40, 20);
  DecodeJob keep_parent = job_for(encode_tile(parent, kLossless), 40, 20);
  keep_parent.keep_offset = 512;
  ASSERT_EQ(expect_scalar_outcomes({keep_parent}), 1U);

  std::mt19937 random(2);
  std::vector<DecodeJob> jobs;
  size_t whole = 0;
  for (int kind = 0; kind < 4; ++kind) {
    const ParentTile above = {kind % 2 == 0 ? parent.view() : ImageView{}, 20, 10};
    const Image source = kind == 1 ? test::extreme_blocks(37, 18) : test::scene(37, 18);
    const Bytes good = encode_tile(source, {.lossless = kind == 2}, above);
    const auto add = [&](Bytes payload) {
      DecodeJob& job = jobs.emplace_back(job_for(std::move(payload), 37, 18));
      if (kind % 2 == 0) job.parent = {512, 40, 20};
      job.parent_x = above.x;
      job.parent_y = above.y;
    };
    for (size_t trial = 0; trial < 48; ++trial) {
      // The header's steps can change and leave a valid stream, whose values then wrap.
      Bytes bad = good;
      bad[trial < 32 ? trial % bad.size() : random() % bad.size()] ^= 1 << random() % 8;
      add(bad);
      bad = good;
      if (trial < 12) bad[2 + trial % 5] = 255;
      if (trial >= 12) bad.resize(trial < 44 ? trial - 11 : good.size() + trial - 46 + trial / 46);
      add(bad);
      if (trial % 4 != 0) continue;
      std::generate(bad.begin() + std::min<size_t>(bad.size(), trial), bad.end(), std::ref(random));
      add(bad);
      add(good);
      ++whole;
    }
  }
  const size_t accepted = expect_scalar_outcomes(jobs, {parent.view(), 20, 10});
  EXPECT_GT(accepted, whole + 20);
  EXPECT_LT(accepted, jobs.size() / 2);
}

TEST_P(GpuDecode, HugePayloadsFailAlone) {
  const DecodeJob good = job_for(encode_tile(test::scene(30, 30), {}), 30, 30);
  Bytes endless = longest_stream(32);
  endless.resize(100);
  endless.resize(600'000, 0xFF);
  const std::vector<test::GpuOutcome> outcomes = decode_each(
      {good, job_for(Bytes(1 << 20, 6), 256, 256), good, job_for(endless, 256, 256), good});
  EXPECT_EQ(outcomes[1].error, ErrorCode::kTooLarge);
  EXPECT_EQ(outcomes[3].error, ErrorCode::kCorrupt);
  for (const size_t index : {0, 2, 4}) {
    EXPECT_FALSE(outcomes[index].error);
    EXPECT_TRUE(outcomes[index].blocks == scalar_outcome(good).blocks);
  }
}

TEST_P(GpuDecode, JobsOutOfBoundsAreRefusedBeforeTheyRun) {
  const uint32_t pool_end = backend_->traits().parent_pool_bytes;
  std::vector<DecodeJob> jobs(6, job_for({}, 16, 16));
  jobs[0].width = 257;
  jobs[1].height = 0;
  jobs[2].keep_offset = pool_end - 256;
  jobs[3].parent = {pool_end, 1, 1};
  jobs[4].target = {new_image({16, 16}), 0, 4, 0};
  jobs[5].target = {new_image({16, 16, 1, Format::kBc7})};
  for (const DecodeJob& job : jobs) {
    const Status status = backend_->submit({.decodes = {job}});
    ASSERT_FALSE(status.ok());
    EXPECT_EQ(status.error().code, ErrorCode::kInvalidArgument);
  }
  EXPECT_EQ(expect_scalar_outcomes({job_for({}, 16, 16)}), 1U);
}

TEST_P(GpuDecode, BothBc7EffortsGiveTheScalarBits) {
  std::vector<DecodeJob> jobs;
  std::vector<Image> expected;
  for (const Image& source : {test::extreme_blocks(256, 256), test::scene(129, 70),
                              test::scene_with_alpha(66, 255), test::noise(1, 1)}) {
    for (const int effort : {0, 9}) {
      jobs.push_back(job_for(encode_tile(source, kLossless), source.width, source.height));
      jobs.back().recipe = {.image_format = Format::kBc7, .effort = effort};
      Image& blocks = expected.emplace_back(source.width, source.height, Format::kBc7);
      encode_bc7_scalar(source.view(), blocks.mutable_view(), bc7_effort(effort));
    }
  }
  const std::vector<test::GpuOutcome> outcomes = decode_each(jobs);
  for (size_t index = 0; index < jobs.size(); ++index) {
    EXPECT_FALSE(outcomes[index].error);
    EXPECT_TRUE(outcomes[index].blocks == expected[index]) << "job " << index;
  }
}

std::map<std::string, uint64_t> statistics_of(const mipstream_vulkan_device& device,
                                              VkPipeline pipeline) {
  const auto query = MIPSTREAM_VK_FUNCTION(device.get_instance_proc_addr, device.instance,
                                           vkGetPipelineExecutableStatisticsKHR);
  const VkPipelineExecutableInfoKHR info = {.sType = VK_STRUCTURE_TYPE_PIPELINE_EXECUTABLE_INFO_KHR,
                                            .pipeline = pipeline};
  uint32_t count = 64;
  std::vector<VkPipelineExecutableStatisticKHR> statistics(
      count, {.sType = VK_STRUCTURE_TYPE_PIPELINE_EXECUTABLE_STATISTIC_KHR});
  EXPECT_EQ(query(device.device, &info, &count, statistics.data()), VK_SUCCESS);
  std::map<std::string, uint64_t> values;
  for (uint32_t i = 0; i < count; ++i) values[statistics[i].name] = statistics[i].value.u64;
  return values;
}

// It also prints the table in docs/gpu.md.
TEST(Radv, NoShaderSpills) {
  const auto compiler = test::open_radv_compiler();
  const vulkan::Device device = value_of(vulkan::Device::adopt(compiler->device()));
  vulkan::Pipelines pipelines = value_of(vulkan::Pipelines::create(device));
  const std::array columns = {"VGPRs", "SGPRs", "LDS size", "Subgroups per SIMD", "Instructions"};
  std::cout << compiler->name() << "\n| shader |";
  for (const char* column : columns) std::cout << " " << column << " |";
  for (const vulkan::Shader& shader : vulkan::all_shaders()) {
    const auto statistics = statistics_of(
        compiler->device(),
        value_of(pipelines.get(shader.name, VK_PIPELINE_CREATE_CAPTURE_STATISTICS_BIT_KHR)));
    std::cout << "\n| " << shader.name << " |";
    for (const char* column : columns) std::cout << " " << statistics.at(column) << " |";
    for (const char* spill : {"Spilled SGPRs", "Spilled VGPRs", "Scratch size"}) {
      EXPECT_EQ(statistics.at(spill), 0U) << spill << " of " << shader.name;
    }
    EXPECT_LE(statistics.at("LDS size"), 16384U) << "more shared memory than WebGPU promises";
  }
  std::cout << "\n";
}

}  // namespace
}  // namespace mipstream

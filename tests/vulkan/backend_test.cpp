// The Vulkan backend's memory and submissions, and the sampling and feedback of mipstream.glsl.
#include <cmath>
#include <random>
#include <set>

#include "client/backend/page_layout.h"
#include "client/vulkan/staging_ring.h"
#include "common/blocks/bc7/bc7.h"
#include "common/mips/downsample.h"
#include "tests/support/pictures.h"
#include "tests/vulkan/drivers.h"
#include "tests/vulkan/probe.h"
#include "tests/vulkan/spy.h"

namespace mipstream {
namespace {

using namespace client;
using test::Query;
using test::value_of;

constexpr ImageDesc kTail = {64, 64, 7, Format::kBc7};

Image random_blocks(uint32_t width, uint32_t height, uint32_t seed = 1) {
  Image blocks(width, height, Format::kBc7);
  blocks.bytes = test::noise(blocks.bytes.size() / 4, 1, seed).bytes;
  return blocks;
}

class GpuBackend : public test::OnDriver {
 protected:
  GpuBackend() { restart(); }
  void restart(uint64_t budget = 32 << 20) {
    backend_.reset();
    backend_ = value_of(vulkan::VulkanBackend::create(host_, budget));
  }

  mipstream_vulkan_device host_ = device_->device();
  test::Spy& spy_ = test::spy_on(host_);
};

ON_BOTH_DRIVERS(GpuBackend);

TEST_P(GpuBackend, CountsEveryAllocationAndLeavesNone) {
  EXPECT_EQ(backend_->memory_used(), spy_.allocated_bytes);
  EXPECT_LT(backend_->memory_used(), 13U << 20);
  const uint64_t fixed = backend_->memory_used();
  const ImageDesc large = {1024, 1024, 11, Format::kBc7};
  const ImageId image = new_image(large);
  EXPECT_EQ(backend_->memory_used(), fixed + backend_->image_bytes(large));

  backend_->destroy_image(image);
  ASSERT_OK(backend_->poll());
  EXPECT_GT(spy_.allocated_bytes, fixed) << "the host's last frame may still sample it";
  run({});
  EXPECT_EQ(spy_.allocated_bytes, fixed);
  new_image(kTail);
  backend_.reset();
  EXPECT_EQ(spy_.allocations, 0U);
}

TEST_P(GpuBackend, TenThousandTailsShareAllocations) {
  const uint64_t fixed = backend_->memory_used();
  for (int count = 0; count < 10'000; ++count) new_image(kTail);
  EXPECT_LT(spy_.allocations, 400U);
  EXPECT_LT(spy_.allocated_bytes - fixed, 10'200 * backend_->image_bytes(kTail));
  for (ImageId image = 1; image <= last_image_; ++image)
    backend_->destroy_image(image * 7 % 10'001);
  run({});
  EXPECT_EQ(spy_.allocated_bytes, fixed);
}

TEST_P(GpuBackend, ImagesThatComeAndGoKeepTheirBlocksAndTheLimit) {
  const uint64_t limit = backend_->memory_used() + (1 << 20);
  std::mt19937 random(1);
  std::map<ImageId, Image> held;
  int refusals = 0;
  for (ImageId image = 1; image <= 300; ++image) {
    const Image blocks = random_blocks(1 + random() % 400, 1 + random() % 400, image);
    const Status made =
        backend_->create_image(image, {blocks.width, blocks.height, 1, Format::kBc7}, limit);
    if (made.ok()) {
      held[image] = blocks;
      run({.uploads = {{{image}, blocks}}});
    } else {
      ASSERT_EQ(made.error().code, ErrorCode::kTooLarge);
      ++refusals;
      const auto victim = std::next(held.begin(), random() % held.size());
      ASSERT_TRUE(value_of(backend_->read(victim->first, 0)) == victim->second);
      backend_->destroy_image(victim->first);
      held.erase(victim);
      run({});
    }
    ASSERT_EQ(backend_->memory_used(), spy_.allocated_bytes);
    ASSERT_LE(spy_.allocated_bytes, limit);
  }
  EXPECT_GT(refusals, 20);
}

TEST_P(GpuBackend, CopiesLevelsOfOddSizesAfterTheirUploads) {
  const ImageId small = new_image({37, 5, 6, Format::kBc7});
  const ImageId large = new_image({75, 11, 7, Format::kBc7});
  Batch batch;
  for (uint32_t level = 0; level < 6; ++level) {
    const Image blocks = random_blocks(std::max(37 >> level, 1), std::max(5 >> level, 1), level);
    batch.uploads.push_back({{small, level}, blocks});
    batch.copies.push_back({{small, level}, {large, level + 1}, blocks.width, blocks.height});
  }
  run(batch);
  for (uint32_t level = 0; level < 6; ++level) {
    EXPECT_TRUE(value_of(backend_->read(large, level + 1)) == batch.uploads[level].blocks);
  }
}

TEST_P(GpuBackend, CubesAndArraysKeepTheirSlicesApart) {
  for (const auto& [layers, faces, type] : {std::tuple(1U, 6U, VK_IMAGE_VIEW_TYPE_CUBE),
                                            {6U, 1U, VK_IMAGE_VIEW_TYPE_2D_ARRAY},
                                            {2U, 6U, VK_IMAGE_VIEW_TYPE_2D_ARRAY}}) {
    const ImageId image = new_image({8, 8, 1, Format::kBc7, true, false, layers, faces});
    const ImageId flat = new_image({8, 8, 1, Format::kBc7});
    const Batch batch = {.copies = {{{.image = image, .slice = 4}, {flat}, 8, 8}},
                         .uploads = {{{.image = image, .slice = 4}, random_blocks(8, 8, 1)},
                                     {{.image = image, .slice = 5}, random_blocks(8, 8, 2)}}};
    run(batch);
    EXPECT_TRUE(value_of(backend_->read(flat, 0)) == batch.uploads[0].blocks);
    mipstream_vulkan_image described = {};
    ASSERT_TRUE(backend_->describe(image, described));
    EXPECT_EQ(std::pair(described.array_layers, described.view_type),
              std::pair(layers * faces, type));
  }
}

TEST_P(GpuBackend, AStalledDeviceTakesAwayRoomAndBlocksNoCall) {
  const uint64_t all_room = backend_->room().staging_bytes;
  std::map<ImageId, Image> uploaded;
  const auto fill_staging = [&] {
    for (uint32_t rows = 300; backend_->room().staging_bytes >= uint64_t{1024} * rows; rows += 52) {
      const ImageId image = new_image({1024, rows, 1, Format::kBc7});
      uploaded[image] = random_blocks(1024, rows, image);
      ASSERT_OK(backend_->submit({++last_serial_, {}, {{{image}, uploaded[image]}}}));
    }
  };
  spy_.stalled = true;
  spy_.waits = 0;
  fill_staging();
  for (int frame = 0; frame < 20; ++frame) {
    EXPECT_EQ(value_of(backend_->poll()).finished, 0U);
    ASSERT_OK(backend_->submit({.serial = ++last_serial_}));
  }
  EXPECT_LT(backend_->room().staging_bytes, all_room / 3);
  EXPECT_FALSE(backend_->submit({.uploads = {{{1}, uploaded[1]}, {{2}, uploaded[2]}}}).ok());
  EXPECT_EQ(spy_.waits, 0U);

  spy_.stalled = false;
  run({});
  EXPECT_EQ(backend_->room().staging_bytes, all_room);
  for (const auto& [image, blocks] : uploaded) {
    EXPECT_TRUE(value_of(backend_->read(image, 0)) == blocks);
  }
}

TEST(StagingRing, PiecesNeverOverlap) {
  vulkan::StagingRing ring(1000);
  std::deque<std::pair<uint64_t, uint64_t>> pieces;
  std::mt19937 random(1);
  for (int step = 0; step < 10'000; ++step) {
    if (!pieces.empty() && (ring.largest_free() == 0 || random() % 2 == 0)) {
      ring.release_oldest();
      pieces.pop_front();
      continue;
    }
    const uint64_t size = std::min<uint64_t>(1 + random() % 400, ring.largest_free());
    const uint64_t begin = ring.take(size);
    ASSERT_LE(begin + size, 1000U);
    for (const auto& [other, end] : pieces) ASSERT_TRUE(begin >= end || begin + size <= other);
    pieces.emplace_back(begin, begin + size);
  }
}

TEST_P(GpuBackend, ALostDeviceFailsEveryCallAndIsLetGo) {
  const ImageId image = new_image(kTail);
  ASSERT_OK(backend_->submit({.serial = 1}));
  spy_.lost = true;
  EXPECT_EQ(backend_->poll().error().code, ErrorCode::kDevice);
  EXPECT_EQ(backend_->submit({.serial = 2}).error().code, ErrorCode::kDevice);
  EXPECT_EQ(backend_->wait().error().code, ErrorCode::kDevice);
  EXPECT_EQ(backend_->read(image, 0).error().code, ErrorCode::kDevice);
  backend_.reset();
  EXPECT_EQ(spy_.allocations, 0U);
}

TEST_P(GpuBackend, ADeviceOutOfMemoryIsAnErrorThatLeaksNothing) {
  const uint32_t needed = spy_.allocations;
  spy_.allocations_left = 0;
  EXPECT_EQ(backend_->create_image(1, kTail, UINT64_MAX).error().code, ErrorCode::kTooLarge);
  run({});
  backend_.reset();
  for (uint32_t allowed = 0; allowed < needed; ++allowed) {
    spy_.allocations_left = allowed;
    EXPECT_EQ(vulkan::VulkanBackend::create(host_).error().code, ErrorCode::kTooLarge);
    EXPECT_EQ(spy_.allocations, 0U);
  }
}

TEST_P(GpuBackend, OffersWhatTheHostEnabled) {
  const Recipe to_bc7 = {.image_format = Format::kBc7};
  EXPECT_TRUE(backend_->can_decode(to_bc7));
  EXPECT_TRUE(backend_->can_sample(Format::kBc7, true));
  EXPECT_EQ(backend_->can_sample(Format::kEtc1, true), GetParam() == test::Driver::kSwiftShader);

  host_.enabled_features = nullptr;
  host_.decoder = MIPSTREAM_DECODER_AUTO;
  restart();
  EXPECT_FALSE(backend_->can_decode(to_bc7));
  EXPECT_EQ(backend_->traits().parent_pool_bytes, 0U);
  EXPECT_FALSE(backend_->can_sample(Format::kBc7, true));
  EXPECT_TRUE(backend_->can_sample(Format::kRgba8, true));
  EXPECT_EQ(backend_->create_image(1, kTail, UINT64_MAX).error().code, ErrorCode::kUnsupported);

  host_.queue_family = 99;
  EXPECT_EQ(vulkan::VulkanBackend::create(host_).error().code, ErrorCode::kInvalidArgument);
  EXPECT_EQ(vulkan::VulkanBackend::create({}).error().code, ErrorCode::kInvalidArgument);
}

class GpuSampling : public test::OnDriver {
 protected:
  static constexpr uint32_t kId = 77;

  std::vector<Query> draw(std::array<uint32_t, 4> params, ImageId image, ImageId pool,
                          const std::vector<Query>& queries, test::Method method = {},
                          float min_lod = 0) {
    test::BoundTexture texture = {params};
    EXPECT_TRUE(backend_->describe(image, texture.image) && backend_->describe(pool, texture.pool));
    backend_->describe(texture.buffers);
    return probe_.draw(texture, queries, method, min_lod);
  }

  // Puts a 512×256 texture in a pool. Its tiles and its coarser levels are each of one grey: 200
  // and 100 on level 0, 40 on level 1, and 0 in the tail. Stale borders are white.
  std::vector<Query> draw_greys(const std::map<TileId, uint32_t>& fades,
                                const std::vector<Query>& queries, Wrap wrap_x = Wrap::kClamp) {
    const auto grey = [](uint32_t width, uint32_t height, uint8_t value) {
      Image image(width, height);
      std::fill(image.bytes.begin(), image.bytes.end(), value);
      return image;
    };
    Image pool = grey(3 * kPageSize, kPageSize, 255);
    constexpr uint32_t kSlots = 8;
    std::vector<uint32_t> table(4 + 4 * kSlots);
    table[0] = kSlots - 1;
    for (const auto& [tile, fade] : fades) {
      const uint32_t column = tile.level == 0 ? tile.x : 2;
      const uint32_t height = kTileSize >> tile.level;
      copy_image(grey(kTileSize, height, std::array{200, 100, 40}[column]).view(),
                 pool.mutable_view().window(column * kPageSize + kPageBorder, kPageBorder,
                                            kTileSize, height));
      const uint32_t key = page_key(kId, tile.level);
      uint32_t slot = page_hash(key, tile.x, 0) % kSlots;
      while (table[4 + 4 * slot] != 0) slot = (slot + 1) % kSlots;
      store_le(&table[4 + 4 * slot], std::array{key, tile.x, 0U, page_value(column, 0, 0, fade)});
    }
    run({.page_table = table});
    return draw(shader_params(kId, 512, 256, 10, 3, true, wrap_x),
                upload(mip_chain(grey(64, 32, 0))), upload({&pool, 1}), queries);
  }

  test::Probe probe_{device_->device()};
};

ON_BOTH_DRIVERS(GpuSampling);

// At (x, y) of a 512×256 texture, with a footprint of this many texels.
Query at(float x, float y, float across = 1, float down = 1, float max_anisotropy = 1) {
  return {{x / 512, y / 256}, {across / 512, 0}, {0, down / 256}, max_anisotropy};
}

void expect_greys(const std::vector<Query>& answers, const std::vector<float>& greys) {
  for (size_t index = 0; index < greys.size(); ++index) {
    EXPECT_NEAR(255 * answers.at(index).color[0], greys[index], 1) << "query " << index;
  }
}

TEST_P(GpuSampling, FallsBackAndFadesAndNeverShowsAStaleBorder) {
  const TileId left = {};
  const TileId right = {.x = 1};
  const TileId parent = {.level = 1};
  const float half_level = std::sqrt(2.0F);
  expect_greys(draw_greys({{left, 255}, {right, 255}, {parent, 255}},
                          {at(255.9F, 100), at(256.1F, 100), at(-9, -9), at(600, 300),
                           at(9, 9, half_level), at(9, 255.9F, 2), at(9, 9, 4), at(9, 9, 1e9F)}),
               {200, 100, 200, 100, 120, 40, 0, 0});
  // Anisotropy keeps the finer level, and spreads its taps over both tiles.
  expect_greys(draw_greys({{left, 255}, {right, 255}, {parent, 255}},
                          {at(256, 9, 16, 1, 16), at(260, 9, 16, 1, 16), at(256, 9, 16, 1, 8)}),
               {150, 125, 40});

  const std::vector<Query> partly = draw_greys({{left, 51}, {parent, 255}}, {at(9, 9), at(300, 9)});
  expect_greys(partly, {0.2F * 200 + 0.8F * 40, 40});
  EXPECT_EQ(partly[0].resident_level, 0U);
  EXPECT_EQ(partly[1].resident_level, 1U);
  expect_greys(draw_greys({{left, 51}, {parent, 51}}, {at(9, 9)}), {0.2F * 200 + 0.16F * 40});
  EXPECT_EQ(draw_greys({}, {at(9, 9)})[0].resident_level, 3U);
}

TEST_P(GpuSampling, WrapsAndFiltersAcrossARepeatingEdge) {
  const std::map<TileId, uint32_t> all = {{{}, 255}, {{.x = 1}, 255}, {{.level = 1}, 255}};
  const std::vector<Query> queries = {at(0, 9),  at(0.25F, 0), at(511.75F, 300),
                                      at(-9, 9), at(521, 9),   at(1024.25F, 9)};
  expect_greys(draw_greys(all, queries, Wrap::kRepeat), {150, 175, 125, 100, 200, 175});
  expect_greys(draw_greys(all, queries, Wrap::kMirror), {200, 200, 100, 200, 100, 200});
  // With the opposite tile missing, the filter stops at the edge.
  expect_greys(draw_greys({{{}, 255}, {{.level = 1}, 255}}, {at(0.25F, 9)}, Wrap::kRepeat), {200});
}

TEST_P(GpuSampling, FeedbackNamesEachTileUnderAFootprintOnce) {
  const ImageId image = upload(mip_chain(Image(4, 4)));
  using Seen = std::multiset<std::array<uint32_t, 3>>;
  float pixels = 0;
  const auto seen_by = [&](const Query& query, bool is_virtual = true, Wrap wrap = Wrap::kClamp) {
    draw(shader_params(kId, 2048, 1024, 12, 5, is_virtual, wrap, wrap), image, image,
         std::vector(2048, query));
    Seen seen;
    pixels = 0;
    const Progress progress = run({});
    for (const Sighting& sighting : progress.feedback.value()) {
      EXPECT_EQ(sighting.texture, kId);
      seen.insert({sighting.level, sighting.x, sighting.y});
      pixels += sighting.pixels;
    }
    return seen;
  };
  // The texture is four times as large as at() takes it to be.
  EXPECT_EQ(seen_by(at(200, 100, 0.1F, 0.1F)), (Seen{{0, 3, 1}}));
  EXPECT_EQ(pixels, 2048);
  EXPECT_EQ(seen_by(at(64.1F, 63.9F, 0.1F, 0.1F)),
            (Seen{{0, 0, 0}, {0, 1, 0}, {0, 0, 1}, {0, 1, 1}}));
  EXPECT_EQ(seen_by(at(128.2F, 9, 0.3F, 0.3F)), (Seen{{0, 2, 0}, {1, 0, 0}, {1, 1, 0}}));
  EXPECT_EQ(seen_by(at(200, 100, 0.49999F, 0.49999F)), (Seen{{1, 1, 0}}));
  EXPECT_EQ(seen_by(at(63, 9, 3, 0.2F, 16)), (Seen{{0, 0, 0}, {0, 1, 0}}));
  EXPECT_EQ(seen_by(at(200, 100, 0.6F, 0.6F), false), (Seen{{1, 0, 0}}));
  EXPECT_EQ(seen_by(at(512.05F, 255.95F, 0.1F, 0.1F), true, Wrap::kRepeat),
            (Seen{{0, 0, 0}, {0, 7, 0}, {0, 0, 3}, {0, 7, 3}}));
  EXPECT_EQ(seen_by(at(-200, 412, 0.1F, 0.1F), true, Wrap::kMirror), (Seen{{0, 3, 1}}));
  EXPECT_TRUE(run({}).feedback.value().empty());
}

TEST_P(GpuSampling, DerivativesPickTheLevelThatTheHardwareDoes) {
  std::vector<Image> levels = mip_chain(Image(512, 256));
  for (size_t level = 0; level < levels.size(); ++level) {
    std::fill(levels[level].bytes.begin(), levels[level].bytes.end(), 20 * level);
  }
  const ImageId image = upload(levels);
  const auto params = shader_params(kId, 512, 256, 10, 0, false);
  const std::vector<Query> plane(2, at(0, 0, 2, 4));
  expect_greys(draw(params, image, image, plane, test::Method::kDerivatives), {40, 40});
  const std::vector<Sighting> seen = run({}).feedback.value();
  ASSERT_EQ(seen.size(), 1U);
  EXPECT_EQ(seen[0].level, 2U);
  expect_greys(draw(params, image, image, plane, test::Method::kOrdinary), {40, 40});
  expect_greys(draw(params, image, image, plane, test::Method::kOrdinary, 1.5), {40, 40});
  expect_greys(draw(params, image, image, plane, test::Method::kOrdinary, 3.5), {70, 70});
}

TEST_P(GpuSampling, TheDriverReadsEveryBc7ModeAsOurDecoderDoes) {
  Image blocks = random_blocks(256, 256);
  for (size_t block = 0; block < blocks.bytes.size() / 16; ++block) {
    blocks.bytes[16 * block] = (blocks.bytes[16 * block] << 1 | 1) << block % 8;
  }
  Image texels(256, 256);
  decode_bc7(blocks.view(), texels.mutable_view());
  std::vector<Query> expected(size_t{256} * 256);
  for (size_t index = 0; index < expected.size(); ++index) {
    expected[index].uv = {static_cast<float>(index & 255) / 256 + 0x1p-9F,
                          static_cast<float>(index >> 8) / 256 + 0x1p-9F};
    for (int c = 0; c < 4; ++c) expected[index].color[c] = texels.bytes[4 * index + c] / 255.0F;
  }
  const ImageId image = upload({&blocks, 1});
  const std::vector<Query> answers =
      draw(shader_params(kId, 256, 256, 1, 0, false), image, image, expected);
  std::map<size_t, int> wrong_texels_by_mode;
  for (size_t index = 0; index < expected.size(); ++index) {
    if (test::largest_difference({answers[index]}, {expected[index]}) > 0.5) {
      ++wrong_texels_by_mode[index / 4 % 8];
    }
  }
  EXPECT_EQ(wrong_texels_by_mode, (std::map<size_t, int>{}));
}

}  // namespace
}  // namespace mipstream

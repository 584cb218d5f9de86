// The public API on a Vulkan device, as a host that draws with mipstream.glsl sees it.
#include "client/backend/page_layout.h"
#include "client/cpu/decode.h"
#include "common/codecs/encoders.h"
#include "common/container/file.h"
#include "proto/manifest.h"
#include "tests/client/harness.h"
#include "tests/vulkan/drivers.h"
#include "tests/vulkan/probe.h"
#include "tests/vulkan/spy.h"

namespace mipstream {
namespace {

using test::Query;
using test::value_of;

constexpr uint64_t kBudget = 32 << 20;

mipstream_config small_config() {
  mipstream_config config = test::plain_config();
  config.gpu_budget = kBudget;
  return config;
}

class GpuSdk : public test::OnDriver {
 protected:
  // Without BC7 on the GPU, which a software driver takes seconds to compile.
  void attach(mipstream_decoder decoder) {
    host_.decoder = decoder;
    options_.format =
        decoder == MIPSTREAM_DECODER_GPU ? MIPSTREAM_FORMAT_RGBA8 : MIPSTREAM_FORMAT_BC7;
    ASSERT_EQ(mipstream_attach_vulkan(client(), &host_), MIPSTREAM_OK) << mipstream_last_error();
  }

  mipstream_client* client() { return loop_.client.get(); }

  sdk::Texture open(ByteSpan file, mipstream_kind kind) {
    const std::filesystem::path path = folder_ / (std::to_string(++files_) + ".mstx");
    test::write_file(path, file);
    options_.kind = kind;
    sdk::Texture texture = loop_.client.open(path, options_);
    loop_.settle();
    return texture;
  }

  std::vector<Query> draw(const sdk::Texture& texture, const std::vector<Query>& queries) {
    const mipstream_texture_state state = texture.state();
    test::BoundTexture bound = {
        std::to_array(state.shader_params), sdk::make<mipstream_vulkan_image>(),
        sdk::make<mipstream_vulkan_image>(), sdk::make<mipstream_vulkan_buffers>()};
    sdk::check(mipstream_get_vulkan_image(client(), state.image, &bound.image));
    sdk::check(mipstream_get_vulkan_image(client(), state.pool == 0 ? state.image : state.pool,
                                          &bound.pool));
    sdk::check(mipstream_get_vulkan_buffers(client(), &bound.buffers));
    return probe_.draw(bound, queries);
  }

  // Draws frames, with feedback as the only word of what is seen, until they stop changing.
  std::vector<Query> settled_frame(const sdk::Texture& texture, const std::vector<Query>& queries) {
    std::vector<Query> frame;
    int calm_frames = 0;
    loop_.after_frame = [&] {
      frame = draw(texture, queries);
      const mipstream_stats stats = loop_.client.stats();
      calm_frames = stats.pending + stats.fading == 0 ? calm_frames + 1 : 0;
    };
    loop_.run_until([&] { return calm_frames > 4; });
    loop_.after_frame = nullptr;
    EXPECT_TRUE(loop_.events_of(MIPSTREAM_EVENT_FAILED).empty());
    return frame;
  }

  // From one image that holds every level, decoded on the CPU.
  std::vector<Query> full_frame(ByteSpan file, const std::vector<Query>& queries) {
    const bool compressed = options_.format == MIPSTREAM_FORMAT_BC7;
    const auto levels = test::reference_levels(file, compressed ? Format::kBc7 : Format::kRgba8);
    const auto count = static_cast<uint32_t>(levels.size());
    const client::ImageId image = upload(levels, /*srgb=*/true);
    test::BoundTexture bound = {
        client::shader_params(1, levels[0].width, levels[0].height, count, 0, false)};
    EXPECT_TRUE(backend_->describe(image, bound.image));
    bound.pool = bound.image;
    backend_->describe(bound.buffers);
    return probe_.draw(bound, queries);
  }

  mipstream_vulkan_device host_ = device_->device();
  test::Spy& spy_ = test::spy_on(host_);
  test::Probe probe_{device_->device()};
  test::TempFolder folder_;
  int files_ = 0;
  mipstream_texture_options options_ = sdk::make<mipstream_texture_options>();
  test::FrameLoop loop_{small_config()};
};

ON_BOTH_DRIVERS(GpuSdk);

// Filters weigh texels in 256ths, and round a place in the pool otherwise than one in the image.
constexpr float kRounding = 2;

TEST_P(GpuSdk, TheSettledFrameEqualsOneFromTheFullyLoadedTexture) {
  // Its last tiles are one texel wide and three high.
  const Bytes file = test::encode_file(test::scene_with_alpha(769, 515));
  const std::vector<Query> queries = test::border_queries(769, 515, 5);
  for (const mipstream_decoder decoder : {MIPSTREAM_DECODER_GPU, MIPSTREAM_DECODER_CPU}) {
    attach(decoder);
    const std::vector<Query> expected = full_frame(file, queries);
    for (const mipstream_kind kind : {MIPSTREAM_KIND_VIRTUAL, MIPSTREAM_KIND_ORDINARY}) {
      SCOPED_TRACE("decoder " + std::to_string(decoder) + ", kind " + std::to_string(kind));
      const sdk::Texture texture = open(file, kind);
      EXPECT_GT(test::largest_difference(draw(texture, queries), expected), 20);
      EXPECT_LE(test::largest_difference(settled_frame(texture, queries), expected),
                kind == MIPSTREAM_KIND_VIRTUAL ? kRounding : 0);
    }
    loop_.client.detach();
  }
  EXPECT_GT(loop_.client.stats().texels_decoded_on_gpu, 769U * 515 * 2);
  EXPECT_GT(loop_.client.stats().texels_decoded_on_cpu, 769U * 515 * 2);
}

TEST_P(GpuSdk, RebuildsAfterALostDeviceFromTheChunksInHand) {
  const Bytes file = test::encode_file(test::scene(300, 280));
  const std::vector<Query> queries = test::border_queries(300, 280, 3);
  attach(MIPSTREAM_DECODER_CPU);
  const sdk::Texture texture = open(file, MIPSTREAM_KIND_VIRTUAL);
  settled_frame(texture, queries);
  const uint64_t received = loop_.client.stats().bytes_received;

  spy_.lost = true;
  EXPECT_EQ(mipstream_update(client()), MIPSTREAM_ERROR_DEVICE);
  loop_.client.detach();
  EXPECT_EQ(spy_.allocations, 0U);
  spy_.lost = false;
  attach(MIPSTREAM_DECODER_CPU);
  loop_.settle();
  EXPECT_LE(test::largest_difference(settled_frame(texture, queries), full_frame(file, queries)),
            kRounding);
  EXPECT_EQ(loop_.client.stats().bytes_received, received);
}

TEST_P(GpuSdk, DroppedLevelsFreeTheirMemoryAndNoUpdateWaits) {
  attach(MIPSTREAM_DECODER_CPU);
  spy_.waits = 0;
  sdk::Texture texture = open(test::encode_file(test::scene(1024, 512)), MIPSTREAM_KIND_ORDINARY);
  const uint64_t with_tail = spy_.allocated_bytes;
  texture.set_screen_size(1024, 512);
  loop_.settle();
  EXPECT_EQ(texture.state().first_level, 0U);
  EXPECT_GT(spy_.allocated_bytes, with_tail + 400'000);

  loop_.client.set_gpu_budget(with_tail + 300'000);
  loop_.run_until([&] { return spy_.allocated_bytes <= with_tail + 300'000; });
  EXPECT_GT(texture.state().first_level, 0U);
  EXPECT_EQ(loop_.client.stats().gpu_bytes, spy_.allocated_bytes);
  EXPECT_EQ(spy_.waits, 0U);
}

// A payload refines any parent, so a few of them make a file of any size in no time.
Bytes huge_file(uint32_t side) {
  TextureInfo info = {.extent = {side, side}, .quality = 50, .revision = 1};
  info.levels = Pyramid(info.extent).levels();
  info.level_bytes.assign(info.levels, 1000);
  const Pyramid pyramid = info.pyramid();
  const Image parent = test::scene(kTileSize, kTileSize);
  const auto encoder = value_of(make_tile_encoder({.quality = 1}));
  std::vector<Bytes> payloads;
  for (uint32_t seed = 0; seed < 3; ++seed) {
    Image tile(kTileSize, kTileSize);
    std::fill(tile.bytes.begin(), tile.bytes.end(), 255);
    Image marked = tile;
    copy_image(parent.view().window(0, 0, 16, 16),
               marked.mutable_view().window(80 * seed, 0, 16, 16));
    payloads.push_back(value_of(encoder->encode(marked.view(), 0, {tile.view()}, {})));
  }

  const Bytes tail =
      container::seal_tail(info.revision, std::vector<Bytes>(container::tail_tiles(info).size()));
  std::map<TileId, uint32_t> checksums = {
      {{.level = pyramid.tail_level()}, container::checksum_of(tail)}};
  std::vector<container::SealedChunk> chunks;
  for (uint32_t level = pyramid.tail_level(); level-- > 0;) {
    for (const TileId& tile : client::tiles_of_level(pyramid, level)) {
      const bool full = pyramid.rect(tile).width == kTileSize;
      chunks.push_back(
          {tile, container::seal_chunk(info.revision, tile, checksums.at(pyramid.parent(tile).tile),
                                       full ? payloads[(tile.x + tile.y) % 3] : Bytes())});
      checksums[tile] = container::checksum_of(chunks.back().bytes);
    }
  }
  return value_of(container::write_file(proto::write_manifest(info), tail, std::move(chunks)));
}

// One query for each 32×32 pixels of a window, at one texel a pixel.
std::vector<Query> window_queries(float side, float left, float top, int width, int height) {
  std::vector<Query> queries;
  for (int y = 8; y < height; y += 32) {
    for (int x = 8; x < width; x += 32) {
      queries.push_back(
          {{(left + x) / side, (top + y) / side}, {0.9F / side, 0}, {0, 0.9F / side}});
    }
  }
  return queries;
}

TEST_P(GpuSdk, AHugeImageIsExploredWithin32MiB) {
  constexpr uint32_t kSide = 16384;
  // SwiftShader keeps an RGBA8 copy inside each BC7 image, so it gets the smaller window. On
  // lavapipe the decode shaders' buffers count too.
  const bool lavapipe = GetParam() == test::Driver::kLavapipe;
  attach(lavapipe ? MIPSTREAM_DECODER_GPU : MIPSTREAM_DECODER_CPU);
  options_.format = MIPSTREAM_FORMAT_BC7;
  const sdk::Texture texture = open(huge_file(kSide), MIPSTREAM_KIND_BY_SIZE);
  for (const float corner : {100.0F, 14000.0F, 7000.0F, 3000.0F}) {
    const auto queries =
        window_queries(kSide, corner, corner, lavapipe ? 1920 : 800, lavapipe ? 1080 : 600);
    for (const Query& answer : settled_frame(texture, queries))
      ASSERT_EQ(answer.resident_level, 0U);
  }
  EXPECT_GT(loop_.client.stats().evictions, 0U);
  EXPECT_LE(spy_.peak_bytes, kBudget);
  RecordProperty("peak_bytes", std::to_string(spy_.peak_bytes));
}

}  // namespace
}  // namespace mipstream

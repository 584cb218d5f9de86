// The public API on local files: what becomes resident, and under which budgets.
#include <random>
#include <set>

#include "client/backend/page_layout.h"
#include "client/vulkan/headless.h"
#include "common/container/file.h"
#include "common/mips/downsample.h"
#include "server/transcode/encode.h"
#include "tests/client/harness.h"

namespace mipstream::test {
namespace {

constexpr uint64_t kMiB = 1 << 20;

class Sdk : public ::testing::Test {
 protected:
  std::string save(ByteSpan file) {
    const auto path = folder_ / (std::to_string(files_++) + ".mstx");
    write_file(path, file);
    return path;
  }
  static const Bytes& square_file() {
    static const Bytes file = encode_file(scene(1024, 1024));
    return file;
  }
  static mipstream_config with_budget(uint64_t bytes) {
    mipstream_config config = plain_config();
    config.gpu_budget = bytes;
    return config;
  }

  TempFolder folder_;
  int files_ = 0;
};

// The file with one chunk's payload replaced, under a valid checksum.
Bytes with_payload(ByteSpan file, const TileId& tile, ByteSpan payload) {
  const client::CodedTexture texture = value_of(client::read_coded_texture(file));
  std::vector<container::SealedChunk> chunks;
  for (const auto& [at, chunk] : texture.chunks) {
    chunks.push_back({at, at != tile
                              ? chunk->bytes
                              : container::seal_chunk(texture.info().revision, at,
                                                      chunk->opened.parent_checksum, payload)});
  }
  const container::Head head = value_of(container::parse_head(file));
  return value_of(container::write_file(head.manifest, head.tail, chunks));
}

// Each resident tile, and each border that it claims, holds the blocks of the whole level.
void expect_pages_match(const MemoryHost& host, const sdk::Texture& texture,
                        const std::vector<Image>& levels) {
  const mipstream_texture_state state = texture.state();
  const std::vector<mipstream_tile> tiles = texture.resident_tiles();
  std::set<std::tuple<uint32_t, int, int>> resident;
  for (const mipstream_tile& tile : tiles) resident.emplace(tile.level, tile.x, tile.y);
  for (const mipstream_tile& tile : tiles) {
    const auto found = host.page(state, tile);
    const Image& level = levels[tile.level];
    for (int side = 0; side < 9; ++side) {
      const int dx = side % 3 - 1;
      const int dy = side / 3 - 1;
      const bool claimed = side == 4 || (found.second >> 16 & client::border_bit(dx, dy)) != 0;
      ASSERT_TRUE(claimed || !resident.contains({tile.level, tile.x + dx, tile.y + dy}));
      if (!claimed) continue;
      const auto start = [](int d) { return d < 0 ? -4 : d * 256; };
      const uint32_t x = tile.x * 256 + start(dx);
      const uint32_t y = tile.y * 256 + start(dy);
      const uint32_t width = std::min(dx == 0 ? 256U : 4U, level.width - x);
      const uint32_t height = std::min(dy == 0 ? 256U : 4U, level.height - y);
      ASSERT_EQ(Image(found.first.window(4 + start(dx), 4 + start(dy), width, height)),
                Image(level.view().window(x, y, width, height)))
          << "level " << tile.level << " tile " << tile.x << "," << tile.y << " side " << side;
    }
  }
}

TEST_F(Sdk, RefinesEverySizeToTheReferenceBlocks) {
  MemoryHost host;
  for (const auto& [width, height] :
       {std::pair(1, 1), {65, 64}, {513, 513}, {1025, 3}, {600, 581}}) {
    const Bytes file = encode_file(scene_with_alpha(width, height));
    const sdk::Texture texture = host.load(save(file));
    EXPECT_EQ(host.levels(texture), reference_levels(file, Format::kBc7)) << width << "x" << height;
  }
  host.frame();
  EXPECT_TRUE(host.images.empty()) << "closing frees the images";
  EXPECT_EQ(host.client.stats().cpu_bytes, 0);
}

TEST_F(Sdk, TellsTheRoleAndTheWrapModesWhichAHostMayOverride) {
  const Image image = scene(70, 70);
  const auto source = value_of(transcode::load_source(
      image.view(), {.meaning = {.role = Role::kNormal, .wrap_x = Wrap::kRepeat}}));
  const std::string path = save(value_of(transcode::encode_to_bytes(*source)));
  MemoryHost host;
  mipstream_texture_options options = virtual_options();
  options.wrap_y = MIPSTREAM_WRAP_MIRROR;
  const sdk::Texture overridden = host.client.open(path, options);
  const mipstream_texture_state state = host.load(path).state();
  EXPECT_EQ(
      std::tuple(state.role, state.wrap_x, state.wrap_y, state.srgb, state.layers, state.faces),
      std::tuple(MIPSTREAM_ROLE_NORMAL, MIPSTREAM_WRAP_REPEAT, MIPSTREAM_WRAP_CLAMP, 0U, 1U, 1U));
  EXPECT_EQ(overridden.state().wrap_y, MIPSTREAM_WRAP_MIRROR);
  EXPECT_EQ(overridden.state().shader_params[3],
            client::shader_params(0, 0, 0, 7, 1, true, Wrap::kRepeat, Wrap::kMirror)[3]);
}

TEST_F(Sdk, ACubeMapGainsLevelsOnAllItsFaces) {
  std::vector<std::vector<Image>> faces(6);
  for (uint32_t face = 0; face < 6; ++face) faces[face] = mip_chain(scene(260, 260, face));
  const std::string path = save(value_of(transcode::encode_to_bytes(
      *value_of(transcode::source_from_chains(faces, true)), {{.lossless = true}})));
  MemoryHost host;
  EXPECT_EQ(host.load(path).state().status, MIPSTREAM_ERROR_UNSUPPORTED) << "a host must opt in";
  host.max_array_layers = 6;
  host.formats = 0;
  host.attach();
  const sdk::Texture refused = host.client.open(path, virtual_options());
  sdk::Texture cube = host.client.open(path);
  for (const uint32_t first_level : {3, 1, 0}) {
    cube.set_screen_size(260 >> first_level, 260 >> first_level);
    host.settle();
    const mipstream_texture_state state = cube.state();
    ASSERT_EQ(std::tuple(state.layers, state.faces), std::tuple(1U, 6U));
    ASSERT_LE(state.first_level, first_level);
    const std::vector<Image>& slices = host.levels(cube);
    for (size_t index = 0; index < slices.size(); ++index) {
      EXPECT_TRUE(slices[index] == faces[index % 6][state.first_level + index / 6]) << index;
    }
    EXPECT_EQ(host.client.stats().gpu_bytes, host.bytes);
  }
  EXPECT_EQ(refused.state().status, MIPSTREAM_ERROR_UNSUPPORTED);
}

TEST_F(Sdk, FetchesOnlyTheLevelsThatTheScreenNeeds) {
  MemoryHost host;
  sdk::Texture texture = host.client.open(save(square_file()));
  host.settle();
  EXPECT_EQ(texture.state().first_level, 4);
  texture.set_screen_size(256, 256);
  host.settle();
  EXPECT_EQ(texture.state().wanted_level, 2);
  EXPECT_EQ(host.levels(texture), reference_levels(square_file(), Format::kBc7, 2));
  EXPECT_EQ(host.client.stats().chunks_received, 2);
  texture.set_screen_size(260, 260);
  host.settle();
  EXPECT_EQ(texture.state().first_level, 1);
}

TEST_F(Sdk, PicksTheBestFormatAndSizeThatTheDeviceHas) {
  const Bytes opaque = encode_file(scene(300, 200));
  const Bytes clear = encode_file(scene_with_alpha(300, 200));
  MemoryHost host;
  host.formats = MIPSTREAM_FORMAT_BIT(MIPSTREAM_FORMAT_BC1);
  host.max_image_size = 256;
  host.attach();
  EXPECT_EQ(host.levels(host.load(save(opaque))), reference_levels(opaque, Format::kBc1, 1));
  EXPECT_EQ(host.levels(host.load(save(clear))), reference_levels(clear, Format::kRgba8, 1));

  auto options = sdk::make<mipstream_texture_options>();
  options.format = MIPSTREAM_FORMAT_BC7;
  const sdk::Texture refused = host.client.open(save(opaque), options);
  host.settle();
  EXPECT_EQ(refused.state().status, MIPSTREAM_ERROR_UNSUPPORTED);
}

TEST_F(Sdk, AViewThatWantsTwiceTheBudgetSettlesCoarser) {
  MemoryHost host(with_budget(4 * kMiB));
  std::vector<sdk::Texture> textures;
  const std::string path = save(square_file());
  for (int index = 0; index < 6; ++index) {
    textures.push_back(host.client.open(path));
    textures.back().set_screen_size(1024, 1024);
  }
  host.settle();
  const mipstream_stats settled = host.client.stats();
  for (int frame = 0; frame < 100; ++frame) host.frame();
  EXPECT_EQ(host.client.stats().requests, settled.requests);
  EXPECT_EQ(host.client.stats().evictions, 0);
  EXPECT_GT(settled.gpu_bytes, 3 * kMiB);
  for (const sdk::Texture& texture : textures) EXPECT_LE(texture.state().first_level, 1);

  host.client.set_gpu_budget(1 * kMiB);
  host.settle();
  EXPECT_LE(host.bytes, 1 * kMiB);
  for (const sdk::Texture& texture : textures) {
    EXPECT_EQ(host.levels(texture),
              reference_levels(square_file(), Format::kBc7, texture.state().first_level));
  }
  host.client.set_gpu_budget(4 * kMiB);
  host.settle();
  EXPECT_EQ(host.bytes, settled.gpu_bytes);
  EXPECT_LE(host.peak_bytes, 4 * kMiB);
  EXPECT_THROW(host.client.set_gpu_budget(1000), sdk::Error);
}

TEST_F(Sdk, OpeningFailsClearlyWhenTheTailsDoNotFit) {
  MemoryHost host(with_budget(12000));
  const std::string path = save(square_file());
  const std::array textures = {host.client.open(path), host.client.open(path),
                               host.client.open(path)};
  host.settle();
  const auto failures = host.events_of(MIPSTREAM_EVENT_FAILED);
  ASSERT_EQ(failures.size(), 1);
  EXPECT_EQ(failures[0].status, MIPSTREAM_ERROR_TOO_LARGE);
  EXPECT_NE(failures[0].message.find("budget of 12000"), std::string::npos) << failures[0].message;
  EXPECT_EQ(host.images.size(), 2);
}

TEST_F(Sdk, ADeviceWithLessMemoryThanTheBudgetSettlesCoarser) {
  MemoryHost host(with_budget(4 * kMiB));
  host.memory_limit = kMiB;
  const sdk::Texture texture = host.load(save(square_file()));
  EXPECT_EQ(texture.state().first_level, 1);
}

TEST_F(Sdk, AFrameUploadsNoMoreThanItsWorkBudget) {
  mipstream_config config = plain_config();
  config.frame_texels = 2 * 256 * 256;
  MemoryHost host(config);
  host.after_frame = [&] { EXPECT_LT(std::exchange(host.uploaded_texels, 0), 3 * 256 * 256); };
  EXPECT_EQ(host.levels(host.load(save(square_file()))),
            reference_levels(square_file(), Format::kBc7));
}

TEST_F(Sdk, NewLevelsAndTilesFadeIn) {
  mipstream_config config = {sizeof config};
  config.gpu_budget = 8 * kMiB;
  config.fade_seconds = 3600;
  MemoryHost host(config);
  sdk::Texture ordinary = host.client.open(save(square_file()));
  sdk::Texture tiled = host.client.open(save(square_file()), virtual_options());
  host.run_until([&] { return host.client.stats().pending == 0; });
  EXPECT_EQ(ordinary.state().min_lod, 0) << "the first picture shows at once";
  ordinary.set_screen_size(256, 256);
  tiled.set_screen_size(256, 256);
  host.run_until([&] { return host.client.stats().pending == 0; });
  const float early = ordinary.state().min_lod;
  EXPECT_NEAR(early, 2, 0.1);
  EXPECT_LT(host.page(tiled.state(), {2, 0, 0}).second >> 24, 16);
  EXPECT_GT(host.client.stats().fading, 2);
  host.run_until([&] { return ordinary.state().min_lod < early; });
}

TEST_F(Sdk, VirtualTilesAndBordersEqualTheWholeLevels) {
  for (const auto& [width, height] : {std::pair(1027, 770), {513, 513}}) {
    const Bytes file = encode_file(scene(width, height));
    MemoryHost host(with_budget(8 * kMiB));
    sdk::Texture texture = host.client.open(save(file), virtual_options());
    texture.set_screen_size(width, height);
    host.settle();
    EXPECT_EQ(texture.resident_tiles().size(),
              value_of(client::read_coded_texture(file)).chunks.size());
    expect_pages_match(host, texture, reference_levels(file, Format::kBc7));
    EXPECT_EQ(host.levels(texture),
              reference_levels(file, Format::kBc7, texture.state().first_level));
  }
}

TEST_F(Sdk, APoolGrowsWithItsTexturesAndGoesWithTheLast) {
  MemoryHost host(with_budget(1024 * kMiB));
  const std::string path = save(square_file());
  std::vector<sdk::Texture> textures;
  for (uint64_t count = 1; count <= 4; ++count) {
    textures.push_back(host.client.open(path, virtual_options()));
    textures.back().set_screen_size(1024, 1024);
    host.settle();
    const mipstream_stats stats = host.client.stats();
    EXPECT_EQ(stats.pool_bytes_used, count * 22 * client::kPageSize * client::kPageSize);
    EXPECT_LE(stats.gpu_bytes, 3 * stats.pool_bytes_used + kMiB / 4);
  }
  expect_pages_match(host, textures[0], reference_levels(square_file(), Format::kBc7));
  textures.clear();
  host.settle();
  EXPECT_EQ(host.bytes, 0);
}

// Every frame shows right blocks under the budget, whatever the host does meanwhile.
TEST_F(Sdk, SurvivesRandomViewsBudgetsAndCloses) {
  const std::string path = save(square_file());
  const std::vector<Image> reference = reference_levels(square_file(), Format::kBc7);
  mipstream_config config = {sizeof config};
  config.gpu_budget = 3 * kMiB;
  config.cpu_budget = 64 << 10;
  config.decode_threads = 3;
  config.fade_seconds = 0.01F;
  config.virtual_share = 0.4F;
  MemoryHost host(config);
  std::array<sdk::Texture, 6> textures;
  const auto reopen = [&](size_t index) {
    textures[index] =
        index < 2 ? host.client.open(path, virtual_options()) : host.client.open(path);
  };
  for (size_t index = 0; index < textures.size(); ++index) reopen(index);
  host.after_frame = [&] {
    for (const sdk::Texture& texture : textures) {
      if (texture.state().image == 0) continue;
      ASSERT_TRUE(std::equal(reference.begin() + texture.state().first_level, reference.end(),
                             host.levels(texture).begin()));
      expect_pages_match(host, texture, reference);
    }
  };
  std::mt19937 random(7);
  for (int step = 0; step < 400 && !HasFailure(); ++step) {
    const size_t index = random() % textures.size();
    const unsigned action = random() % 40;
    if (action < 30) {
      mipstream_view view = window_view(1024, random() % 700, random() % 700, 300);
      view.screen_width = view.screen_height = 20 + random() % 300;
      textures[index].set_view(view);
    } else if (action < 36) {
      textures[index].hide();
    } else if (action < 38) {
      reopen(index);
    } else if (action == 38) {
      host.client.set_gpu_budget(kMiB + random() % (2 * kMiB));
    } else {
      host.attach();
    }
    host.run_until([frames = random() % 3]() mutable { return frames-- == 0; });
  }
  host.settle();
  EXPECT_LE(host.peak_bytes, 3 * kMiB);
  EXPECT_LE(host.bytes, host.client.stats().gpu_budget);
  EXPECT_LE(host.client.stats().cpu_bytes, config.cpu_budget);
  EXPECT_GT(host.client.stats().evictions, 20);
  EXPECT_TRUE(host.events_of(MIPSTREAM_EVENT_FAILED).empty());
}

TEST_F(Sdk, ANewDeviceIsFilledFromTheChunksInHand) {
  MemoryHost host;
  const std::string path = save(square_file());
  const sdk::Texture texture = host.load(path);
  std::filesystem::remove(path);
  host.client.detach();
  EXPECT_TRUE(host.images.empty());
  EXPECT_EQ(texture.state().image, 0);
  host.attach();
  host.settle();
  EXPECT_EQ(host.levels(texture), reference_levels(square_file(), Format::kBc7));
}

TEST_F(Sdk, BadChunksAreReportedOnceAndTheCoarserLevelsStay) {
  const Bytes& whole = square_file();
  Bytes flipped = whole;
  flipped[flipped.size() - 100] ^= 1;
  const TileId tile{.level = 0, .y = 1, .x = 2};
  Bytes halved;
  append(halved, value_of(client::read_coded_texture(whole)).find(tile)->payload);
  halved.resize(halved.size() / 2);
  const std::array<std::tuple<Bytes, mipstream_status, uint32_t>, 3> cases = {{
      {Bytes(whole.begin(), whole.end() - 1), MIPSTREAM_ERROR_INCOMPLETE, 1},
      {flipped, MIPSTREAM_ERROR_CORRUPT, 1},
      {with_payload(whole, tile, halved), MIPSTREAM_ERROR_CORRUPT, 1},
  }};
  for (const auto& [file, status, first_level] : cases) {
    MemoryHost host;
    const std::string path = save(file);
    const sdk::Texture texture = host.load(path);
    const auto failures = host.events_of(MIPSTREAM_EVENT_FAILED);
    ASSERT_EQ(failures.size(), 1);
    EXPECT_EQ(failures[0].status, status) << failures[0].message;
    EXPECT_TRUE(failures[0].message.starts_with(path));
    EXPECT_EQ(host.levels(texture), reference_levels(whole, Format::kBc7, first_level));

    sdk::Texture tiled = host.client.open(path, virtual_options());
    tiled.set_screen_size(1024, 1024);
    host.settle();
    EXPECT_EQ(tiled.resident_tiles().size(), 16 + 4 + 1 + 1 - 1)
        << "one bad tile spares the others";
  }
}

TEST_F(Sdk, AReplacedFileNeverShowsTwoRevisions) {
  const Bytes second = encode_file(scene(1024, 1024, 2));
  MemoryHost host;
  const std::string path = save(square_file());
  sdk::Texture texture = host.client.open(path);
  texture.set_screen_size(256, 256);
  host.settle();
  const uint64_t first_revision = texture.state().revision;
  const auto old_levels = reference_levels(square_file(), Format::kBc7, 2);
  const auto new_levels = reference_levels(second, Format::kBc7);
  host.after_frame = [&] {
    EXPECT_EQ(host.levels(texture),
              texture.state().revision == first_revision ? old_levels : new_levels);
  };
  write_file(path, second);
  texture.set_screen_size(1024, 1024);
  host.settle();
  EXPECT_NE(texture.state().revision, first_revision);
  EXPECT_TRUE(host.events_of(MIPSTREAM_EVENT_FAILED).empty());
}

TEST_F(Sdk, RefusesBadArgumentsAndAcceptsOlderStructs) {
  MemoryHost host;
  mipstream_client* client = host.client.get();
  mipstream_texture handle = 0;
  EXPECT_EQ(mipstream_open(client, "", nullptr, &handle), MIPSTREAM_ERROR_INVALID_ARGUMENT);
  EXPECT_STREQ(mipstream_last_error(), "the URL is empty");
  EXPECT_EQ(mipstream_update(nullptr), MIPSTREAM_ERROR_INVALID_ARGUMENT);
  EXPECT_EQ(mipstream_set_views(client, 99, nullptr, 0), MIPSTREAM_ERROR_INVALID_ARGUMENT);
  EXPECT_THROW(host.client.set_header("https://example.com", "X", "a\r\nb: c"), sdk::Error);
  EXPECT_THROW(sdk::Client{mipstream_config{}}, sdk::Error) << "struct_size is 0";
  const mipstream_host_device device = host.callbacks();
  EXPECT_EQ(mipstream_attach_host(client, &device), MIPSTREAM_ERROR_INVALID_ARGUMENT);

  sdk::Texture texture = host.load(save(square_file()));
  EXPECT_THROW(texture.set_screen_size(NAN, 1), sdk::Error);
  mipstream_texture_state old = {offsetof(mipstream_texture_state, revision)};
  ASSERT_EQ(mipstream_get_state(client, texture.get(), &old), MIPSTREAM_OK);
  EXPECT_EQ(old.width, 1024);
  EXPECT_EQ(old.revision, 0) << "nothing is written past the caller's size";
}

// Hands out the driver's functions, but for a vkQueueSubmit that can report a lost device.
struct LosableDevice {
  static inline PFN_vkGetInstanceProcAddr real_instance_function;
  static inline PFN_vkGetDeviceProcAddr real_device_function;
  static inline PFN_vkQueueSubmit real_submit;
  static inline bool lost = false;

  static VkResult submit(VkQueue queue, uint32_t count, const VkSubmitInfo* work, VkFence fence) {
    return lost ? VK_ERROR_DEVICE_LOST : real_submit(queue, count, work, fence);
  }
  static PFN_vkVoidFunction device_function(VkDevice device, const char* name) {
    return replace(name, real_device_function(device, name));
  }
  static PFN_vkVoidFunction instance_function(VkInstance instance, const char* name) {
    return replace(name, real_instance_function(instance, name));
  }
  static PFN_vkVoidFunction replace(std::string_view name, PFN_vkVoidFunction real) {
    const auto wrap = [real](auto& saved, auto* ours) {
      saved = reinterpret_cast<decltype(ours)>(real);
      return reinterpret_cast<PFN_vkVoidFunction>(ours);
    };
    if (name == "vkQueueSubmit") return wrap(real_submit, submit);
    return name == "vkGetDeviceProcAddr" ? wrap(real_device_function, device_function) : real;
  }
};

TEST_F(Sdk, StreamsIntoVulkanUnderTheBudgetAndRebuildsAfterALostDevice) {
  // The layer of Debian 12 sees hazards between disjoint regions of a block-compressed image
  // (Vulkan-ValidationLayers issue 3894), so the same commands are checked in RGBA8.
  bool check_hazards = true;
  const auto headless = value_of(vulkan::HeadlessDevice::create({[&](const char* message) {
    if (check_hazards || strstr(message, "SYNC-HAZARD") == nullptr) ADD_FAILURE() << message;
  }}));
  mipstream_vulkan_device device = headless->device();
  LosableDevice::real_instance_function =
      std::exchange(device.get_instance_proc_addr, LosableDevice::instance_function);
  for (const mipstream_format format : {MIPSTREAM_FORMAT_RGBA8, MIPSTREAM_FORMAT_AUTO}) {
    check_hazards = format == MIPSTREAM_FORMAT_RGBA8;
    const std::string path = save(square_file());
    FrameLoop loop(with_budget(24 * kMiB));
    mipstream_texture_options options = virtual_options();
    options.format = format;
    sdk::Texture tiled = loop.client.open(path, options);
    options.kind = MIPSTREAM_KIND_ORDINARY;
    sdk::Texture ordinary = loop.client.open(path, options);
    ordinary.set_screen_size(512, 512);
    tiled.set_view(window_view(1024, 100, 100, 300));

    for (const mipstream_decoder decoder : {MIPSTREAM_DECODER_CPU, MIPSTREAM_DECODER_GPU}) {
      device.decoder = decoder;
      sdk::check(mipstream_attach_vulkan(loop.client.get(), &device));
      loop.settle();
      auto image = sdk::make<mipstream_vulkan_image>();
      sdk::check(mipstream_get_vulkan_image(loop.client.get(), ordinary.state().image, &image));
      EXPECT_EQ(image.format, check_hazards ? VK_FORMAT_R8G8B8A8_SRGB : VK_FORMAT_BC7_SRGB_BLOCK);
      EXPECT_EQ(image.width, 512);
      EXPECT_EQ(tiled.resident_tiles().size(), 4 + 1 + 1 + 1);
      EXPECT_EQ(loop.client.stats().texels_decoded_on_gpu > 0, decoder == MIPSTREAM_DECODER_GPU);

      std::filesystem::remove(path);
      LosableDevice::lost = true;
      EXPECT_EQ(mipstream_update(loop.client.get()), MIPSTREAM_ERROR_DEVICE);
      loop.client.detach();
      LosableDevice::lost = false;
    }
    EXPECT_LE(loop.peak_gpu_bytes, 24 * kMiB);
    EXPECT_TRUE(loop.events_of(MIPSTREAM_EVENT_FAILED).empty());
  }
}

}  // namespace
}  // namespace mipstream::test

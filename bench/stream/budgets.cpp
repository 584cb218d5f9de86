// What the SDK spends: memory against its budget, and the render thread's time.

#include <algorithm>
#include <cmath>
#include <numbers>

#include "bench/stream/parts.h"
#include "bench/stream/sdk_player.h"
#include "client/vulkan/headless.h"
#include "server/transcode/encode.h"

namespace mipstream::bench {
namespace {

constexpr double kMebibyte = 1 << 20;

// Counts device memory where the SDK asks Vulkan for it, so the figure is not the SDK's own.
// Vulkan's entry points carry no context, hence the statics.
class AllocationMeter {
 public:
  static PFN_vkGetInstanceProcAddr wrap(PFN_vkGetInstanceProcAddr real) {
    get_instance_function = real;
    return [](VkInstance instance, const char* name) {
      return intercept(name, get_instance_function(instance, name));
    };
  }
  static inline uint64_t peak_bytes = 0;

 private:
  template <typename Function>
  static PFN_vkVoidFunction replace(Function& kept, PFN_vkVoidFunction real, Function ours) {
    kept = reinterpret_cast<Function>(real);
    return reinterpret_cast<PFN_vkVoidFunction>(ours);
  }

  static PFN_vkVoidFunction intercept(std::string_view name, PFN_vkVoidFunction real) {
    if (name == "vkGetDeviceProcAddr") return replace(get_device_function, real, on_get_function);
    if (name == "vkAllocateMemory") return replace(allocate, real, on_allocate);
    return name == "vkFreeMemory" ? replace(free, real, on_free) : real;
  }

  static PFN_vkVoidFunction on_get_function(VkDevice device, const char* name) {
    return intercept(name, get_device_function(device, name));
  }

  static VkResult on_allocate(VkDevice device, const VkMemoryAllocateInfo* info,
                              const VkAllocationCallbacks* callbacks, VkDeviceMemory* memory) {
    const VkResult result = allocate(device, info, callbacks, memory);
    if (result != VK_SUCCESS) return result;
    bytes += sizes[*memory] = info->allocationSize;
    peak_bytes = std::max(peak_bytes, bytes);
    return result;
  }

  static void on_free(VkDevice device, VkDeviceMemory memory,
                      const VkAllocationCallbacks* callbacks) {
    bytes -= std::exchange(sizes[memory], 0);
    free(device, memory, callbacks);
  }

  static inline PFN_vkGetInstanceProcAddr get_instance_function = nullptr;
  static inline PFN_vkGetDeviceProcAddr get_device_function = nullptr;
  static inline PFN_vkAllocateMemory allocate = nullptr;
  static inline PFN_vkFreeMemory free = nullptr;
  static inline std::map<VkDeviceMemory, uint64_t> sizes;
  static inline uint64_t bytes = 0;
};

// Zooms from the whole image to a texel a pixel and out again, twice, while it circles the middle.
mipstream_view exploring_view(double along, uint32_t size) {
  const double depth = std::min(1.0, 1.5 * std::abs(std::sin(2 * std::numbers::pi * along)));
  const double width = std::min(1.0, std::pow(1.0 * kViewportWidth / size, depth));
  const double height = width * kViewportHeight / kViewportWidth;
  const double u = (1 - width) * (0.5 + 0.45 * std::cos(2 * std::numbers::pi * along));
  const double v = (1 - height) * (0.5 + 0.45 * std::sin(2 * std::numbers::pi * along));
  return {sizeof(mipstream_view), 1, kViewportWidth, kViewportHeight, u, v, u + width, v + height};
}

double percentile(std::vector<double> values, double share) {
  std::sort(values.begin(), values.end());
  return values[static_cast<size_t>(std::ceil(share * values.size())) - 1];
}

}  // namespace

Status measure_large_image(const Stage& stage, const std::vector<Image>& photographs, uint32_t size,
                           Report& report) {
  constexpr uint64_t kBudget = 32 << 20;
  constexpr int kStops = 12;
  constexpr int kFramesBetweenStops = 30;
  MIPSTREAM_ASSIGN(const auto gpu, vulkan::HeadlessDevice::create());
  {
    MIPSTREAM_ASSIGN(const Bytes file,
                     transcode::encode_to_bytes(mosaic(photographs, size, 0).view()));
    test::write_file(stage.scene.folder / "large.mstx", file);
  }
  const ShapedLink link(stage.links.back(), stage.server.port());
  MIPSTREAM_ASSIGN(const ClientHandle handle, create_client({.gpu_budget = kBudget}));
  mipstream_client* client = handle.get();
  mipstream_vulkan_device device = gpu->device();
  device.get_instance_proc_addr = AllocationMeter::wrap(device.get_instance_proc_addr);
  MIPSTREAM_TRY(check_call(mipstream_attach_vulkan(client, &device)));
  const mipstream_texture_options options = {sizeof options, MIPSTREAM_KIND_VIRTUAL};
  const std::string url = link.url() + "/v1/textures/large.mstx";
  mipstream_texture texture = 0;
  MIPSTREAM_TRY(check_call(mipstream_open(client, url.c_str(), &options, &texture)));

  FrameClock clock;
  double level_0_tiles = 0;
  for (int frame = 0; frame <= kStops * kFramesBetweenStops; ++frame) {
    const mipstream_view view = exploring_view(1.0 * frame / (kStops * kFramesBetweenStops), size);
    MIPSTREAM_TRY(check_call(mipstream_set_views(client, texture, &view, 1)));
    do {
      MIPSTREAM_TRY(update_client(client));
      MIPSTREAM_TRY(clock.wait_for_frame());
    } while (frame % kFramesBetweenStops == 0 && stats_of(client).pending > 0);
    std::vector<mipstream_tile> tiles(mipstream_get_resident_tiles(client, texture, nullptr, 0));
    mipstream_get_resident_tiles(client, texture, tiles.data(), tiles.size());
    level_0_tiles = std::max<double>(
        level_0_tiles, std::count_if(tiles.begin(), tiles.end(),
                                     [](const auto& tile) { return tile.level == 0; }));
  }
  const mipstream_stats stats = stats_of(client);
  report.note("vulkan_device", gpu->name() + (gpu->is_software() ? " (a software driver)" : ""));
  report
      .table("large_image",
             "One virtual texture, explored; memory as vkAllocateMemory was asked for it",
             {"size", "budget_mib", "peak_mib", "chunks", "evictions", "most_level_0_tiles",
              "mtexels_decoded_on_gpu"})
      .add({1.0 * size, kBudget / kMebibyte, AllocationMeter::peak_bytes / kMebibyte,
            1.0 * stats.chunks_received, 1.0 * stats.evictions, level_0_tiles,
            stats.texels_decoded_on_gpu / 1e6});
  return {};
}

Status measure_crowded_view(const Stage& stage, Report& report) {
  constexpr double kWatchSeconds = 2;
  const Frame frame = stage.scene.field.frame(0);
  const Pyramid pyramid({kFieldTextureSize, kFieldTextureSize});
  uint64_t wanted = 0;
  for (const Sight& sight : frame) {
    for (uint32_t level = std::min(sight.level(), pyramid.tail_level()); level < pyramid.levels();
         ++level) {
      const Extent size = pyramid.extent(level);
      wanted += traits(Format::kBc7).image_bytes(size.width, size.height);
    }
  }
  MIPSTREAM_ASSIGN(const auto sdk,
                   SdkPlayer::create(names_of(stage.scene), stage.server.port(), stage.links.back(),
                                     {.gpu_budget = wanted / 2}));
  const FrameClock settling;
  MIPSTREAM_TRY(sdk->settle(frame));
  const double seconds = settling.seconds();
  const mipstream_stats settled = sdk->stats();
  for (FrameClock clock; clock.seconds() < kWatchSeconds;) {
    MIPSTREAM_TRY(sdk->show(frame));
    MIPSTREAM_TRY(clock.wait_for_frame());
  }
  const double coarser = std::count_if(frame.begin(), frame.end(), [&](const Sight& sight) {
    return sdk->level(sight.texture) > sight.level();
  });
  report
      .table("crowded_view",
             "A still view that wants twice the budget, and the two seconds after it settles",
             {"wanted_mib", "budget_mib", "peak_mib", "seconds_to_settle", "textures_coarser",
              "later_chunks", "later_evictions"})
      .add({wanted / kMebibyte, wanted / kMebibyte / 2, sdk->peak_image_bytes() / kMebibyte,
            seconds, coarser, 1.0 * (sdk->stats().chunks_received - settled.chunks_received),
            1.0 * (sdk->stats().evictions - settled.evictions)});
  return {};
}

Status measure_frame_call(const Stage& stage, uint32_t open_textures, Report& report) {
  constexpr int kFrames = 300;
  constexpr double kFarLod = 5.5;
  std::vector<std::string> names;
  Frame frame;
  std::filesystem::create_directory(stage.scene.folder / "many");
  for (uint32_t texture = 0; texture < open_textures; ++texture) {
    names.push_back("many/" + std::to_string(texture) + ".mstx");
    const SceneTexture& original = stage.scene.textures[texture % stage.scene.textures.size()];
    std::filesystem::create_hard_link(stage.scene.folder / original.name,
                                      stage.scene.folder / names.back());
    frame.push_back({texture, kFarLod, 0, 0, 1, 1});
  }
  MIPSTREAM_ASSIGN(const auto sdk, SdkPlayer::create(names, stage.server.port(), std::nullopt, {}));
  MIPSTREAM_TRY(sdk->settle(frame));

  Table& table =
      report.table("frame_call",
                   "mipstream_update with " + std::to_string(open_textures) +
                       " textures in view, less the host's own callbacks; 2% of a frame is 333 µs",
                   {"each_frame", "median_us", "p99_us", "p99_cpu_us"});
  struct Load {
    const char* name;
    uint32_t views;
    double lod;
  };
  uint32_t next = 0;
  for (const Load& load : {Load{"nothing changes", 0, 0},
                           {"10 views move", 10, kFarLod},
                           {"100 views move", 100, kFarLod},
                           {"1000 views move", 1000, kFarLod},
                           {"1 texture gains two levels", 1, 2.5}}) {
    std::vector<double> wall;
    std::vector<double> cpu;
    FrameClock clock;
    for (int index = 0; index < kFrames; ++index) {
      for (uint32_t view = 0; view < load.views; ++view, ++next) {
        frame[next % open_textures].lod = load.lod + 0.001 * (next % 97 + 1);
      }
      MIPSTREAM_TRY(sdk->show(frame));
      wall.push_back(sdk->update_time().wall * 1e6);
      cpu.push_back(sdk->update_time().cpu * 1e6);
      MIPSTREAM_TRY(clock.wait_for_frame());
    }
    table.add({load.name, percentile(wall, 0.5), percentile(wall, 0.99), percentile(cpu, 0.99)});
  }
  return {};
}

}  // namespace mipstream::bench

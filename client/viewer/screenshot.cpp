#include <imgui.h>
#include <png.h>

#include <algorithm>
#include <cinttypes>
#include <cstdio>
#include <thread>

#include "client/viewer/viewer.h"
#include "common/output/output_file.h"

namespace mipstream::viewer {
namespace {

constexpr std::chrono::milliseconds kShortestFrame(10);
// The client retries a server for ever. This is enough for one to restart.
constexpr double kOutageSeconds = 5;

template <typename Outcome>
void require(const Outcome& outcome) {
  if (!outcome.ok()) throw std::runtime_error(outcome.error().message);
}

std::unique_ptr<OutputFile> create_output(const Options& options) {
  const std::filesystem::path path = *options.screenshot;
  const auto input = std::find_if(options.locations.begin(), options.locations.end(),
                                  [&](const std::string& location) {
                                    std::error_code ignored;
                                    return std::filesystem::equivalent(path, location, ignored);
                                  });
  auto output = OutputFile::create(path, input == options.locations.end() ? "" : *input);
  require(output);
  return *std::move(output);
}

Bytes encode_png(const std::vector<uint8_t>& rgb, VkExtent2D size) {
  png_image image = {.version = PNG_IMAGE_VERSION,
                     .width = size.width,
                     .height = size.height,
                     .format = PNG_FORMAT_RGB};
  png_alloc_size_t bytes = PNG_IMAGE_PNG_SIZE_MAX(image);
  Bytes png(bytes);
  if (png_image_write_to_memory(&image, png.data(), &bytes, 0, rgb.data(), 0, nullptr) == 0) {
    throw std::runtime_error(std::string("cannot encode the screenshot: ") + image.message);
  }
  png.resize(bytes);
  return png;
}

// Tells a slow stream from one that has stopped. The bytes of error replies are no progress.
class Watchdog {
 public:
  explicit Watchdog(double timeout) : timeout_(timeout) {}

  void on_outage(const Fault& fault) { outage_ = fault.message; }

  // Throws once it has waited too long.
  void watch(const Streams& streams, double now) {
    const mipstream_stats& stats = streams.stats();
    const uint64_t work =
        stats.chunks_received + stats.texels_decoded_on_cpu + stats.texels_decoded_on_gpu;
    const bool progressed = std::exchange(work_, work) != work || stats.pending == 0;
    const bool retried = std::exchange(retries_, stats.retries) != stats.retries;
    const bool received = std::exchange(bytes_, stats.bytes_received) != stats.bytes_received;
    retrying_ = !progressed && (retrying_ || retried);
    if (progressed || (received && !retrying_)) progressed_at_ = now;

    const bool is_down = retrying_ && !outage_.empty();
    if (now - progressed_at_ < (is_down ? std::min(timeout_, kOutageSeconds) : timeout_)) return;
    throw std::runtime_error("gave up on " +
                             (is_down ? outage_ : awaited(streams) + ": nothing arrived in time"));
  }

 private:
  static std::string awaited(const Streams& streams) {
    for (size_t index = 0; index < streams.count(); ++index) {
      const mipstream_texture_state state = streams.texture(index).state();
      if (state.image == 0 || state.wanted_level < state.first_level) {
        return streams.location(index);
      }
    }
    return streams.location(0);
  }

  double timeout_;
  double progressed_at_ = 0;
  uint64_t work_ = 0;
  uint64_t bytes_ = 0;
  uint64_t retries_ = 0;
  bool retrying_ = false;
  std::string outage_;
};

}  // namespace

bool take_screenshot(const Options& options) {
  const std::unique_ptr<OutputFile> output = create_output(options);
  const Gpu gpu({}, options.validate);
  Viewer viewer(gpu, options, 1);
  ImGui::GetIO().DisplaySize = {static_cast<float>(options.size.width),
                                static_cast<float>(options.size.height)};

  Watchdog watchdog(options.timeout_seconds);
  const mipstream_stats& stats = viewer.streams().stats();
  uint64_t peak_gpu_bytes = 0;
  // Only the last frame is shaded.
  for (bool shaded = false; !(shaded && viewer.streams().is_settled());) {
    shaded = viewer.streams().is_settled();
    const auto next_frame = std::chrono::steady_clock::now() + kShortestFrame;
    // Before the frame, so that a driver's time on it does not count as silence.
    const double now = viewer.now();
    for (const Fault& fault : viewer.draw_frame({}, 0, shaded)) {
      if (fault.is_final) return false;
      if (fault.status == MIPSTREAM_ERROR_UNAVAILABLE) watchdog.on_outage(fault);
    }
    watchdog.watch(viewer.streams(), now);
    peak_gpu_bytes = std::max(peak_gpu_bytes, stats.gpu_bytes);
    std::this_thread::sleep_until(next_frame);
  }

  const Bytes png = encode_png(viewer.canvas().read(), options.size);
  if (Gpu::validation_messages() > 0) return false;
  require(output->write(png));
  require(output->commit());
  if (options.json) {
    std::printf("{\"bytes_received\": %" PRIu64 ", \"requests\": %" PRIu64
                ", \"peak_gpu_bytes\": %" PRIu64 ", \"texels_decoded_on_gpu\": %" PRIu64
                ", \"texels_decoded_on_cpu\": %" PRIu64 "}\n",
                stats.bytes_received, stats.requests, peak_gpu_bytes, stats.texels_decoded_on_gpu,
                stats.texels_decoded_on_cpu);
  }
  return true;
}

}  // namespace mipstream::viewer

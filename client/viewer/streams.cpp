#include "client/viewer/streams.h"

#include <algorithm>
#include <cmath>

namespace mipstream::viewer {
namespace {

// A frame's feedback is copied by the next update and read by the one after, so the client can
// seem idle for that long with work still to come. The viewer has one frame in flight.
constexpr uint32_t kQuietUpdatesToSettle = 4;

mipstream_config config_for(const Options& options) {
  auto config = sdk::make<mipstream_config>();
  config.flags = options.screenshot ? MIPSTREAM_CLIENT_NO_FADE | MIPSTREAM_CLIENT_NO_PREFETCH : 0;
  config.gpu_budget = static_cast<uint64_t>(options.budget_mib * kMebibyte);
  // A lone texture is virtual, and leaves nothing else to make room for.
  if (options.locations.size() == 1) config.virtual_share = 0.95F;
  if (options.cache_folder) config.cache_folder = options.cache_folder->c_str();
  if (options.ca_file) config.ca_file = options.ca_file->c_str();
  config.stall_seconds = static_cast<float>(options.timeout_seconds);
  return config;
}

mipstream_texture_options texture_options_for(const Options& options, const Gpu& gpu) {
  auto texture = sdk::make<mipstream_texture_options>();
  texture.kind = options.locations.size() == 1 ? MIPSTREAM_KIND_VIRTUAL : MIPSTREAM_KIND_BY_SIZE;
  texture.wrap_x = texture.wrap_y = MIPSTREAM_WRAP_CLAMP;
  texture.format = options.format;
  // A software driver decodes a block for every sample, which leaves a window too slow to use.
  if (options.format == MIPSTREAM_FORMAT_AUTO && !options.screenshot &&
      gpu.properties().deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU) {
    texture.format = MIPSTREAM_FORMAT_RGBA8;
  }
  return texture;
}

}  // namespace

uint64_t bytes_a_second(double megabits) {
  return static_cast<uint64_t>(std::ceil(megabits * kBytesAMegabit));
}

Streams::Streams(const Options& options, const Gpu& gpu)
    : locations_(options.locations),
      options_(texture_options_for(options, gpu)),
      client_(config_for(options)) {
  mipstream_vulkan_device device = gpu.handles();
  device.decoder = options.decoder;
  sdk::check(mipstream_attach_vulkan(client_.get(), &device));
  client_.set_bandwidth_limit(bytes_a_second(options.bandwidth_mbit));
  reload();
}

void Streams::reload() {
  textures_.clear();
  faults_.clear();
  quiet_updates_ = 0;
  for (const std::string& location : locations_) {
    textures_.push_back(client_.open(location, options_));
  }
}

std::vector<Fault> Streams::update() {
  client_.update();
  stats_ = client_.stats();
  bool quiet = stats_.pending == 0 && stats_.fading == 0;
  std::vector<Fault> faults;
  while (const std::optional<mipstream_event> event = client_.next_event()) {
    quiet = false;
    if (event->type == MIPSTREAM_EVENT_CHANGED) continue;
    const bool is_final = event->type == MIPSTREAM_EVENT_FAILED;
    if (is_final && event->status == MIPSTREAM_ERROR_UNSUPPORTED &&
        options_.kind == MIPSTREAM_KIND_VIRTUAL) {
      // A cube map or an array cannot be virtual. Any other cause will come up again.
      options_.kind = MIPSTREAM_KIND_BY_SIZE;
      reload();
    } else {
      faults.push_back({event->texture, event->status, is_final, event->message});
    }
  }
  quiet_updates_ = quiet ? quiet_updates_ + 1 : 0;
  faults_.insert(faults_.end(), faults.begin(), faults.end());
  return faults;
}

std::string Streams::location(size_t index) const {
  const std::string& given = locations_[index];
  return given.find("://") == std::string::npos ? given : given.substr(0, given.find('?'));
}

bool Streams::is_settled() const { return quiet_updates_ >= kQuietUpdatesToSettle; }

bool Streams::has_hope() const {
  return stats_.pending > 0 ||
         std::any_of(textures_.begin(), textures_.end(), [](const sdk::Texture& texture) {
           const mipstream_texture_state state = texture.state();
           return state.image != 0 || state.status == MIPSTREAM_OK;
         });
}

bool Streams::has_failed() const {
  return std::any_of(faults_.begin(), faults_.end(), [&](const Fault& fault) {
    auto state = sdk::make<mipstream_texture_state>();
    const mipstream_status found = mipstream_get_state(client_.get(), fault.texture, &state);
    return fault.is_final || (found == MIPSTREAM_OK && state.image == 0);
  });
}

mipstream_vulkan_image Streams::image(mipstream_image id) const {
  auto image = sdk::make<mipstream_vulkan_image>();
  sdk::check(mipstream_get_vulkan_image(client_.get(), id, &image));
  return image;
}

mipstream_vulkan_buffers Streams::buffers() const {
  auto buffers = sdk::make<mipstream_vulkan_buffers>();
  sdk::check(mipstream_get_vulkan_buffers(client_.get(), &buffers));
  return buffers;
}

}  // namespace mipstream::viewer

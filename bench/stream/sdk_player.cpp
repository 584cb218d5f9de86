#include "bench/stream/sdk_player.h"

#include <cmath>
#include <ctime>

#include "tests/support/programs.h"

namespace mipstream::bench {
namespace {

double thread_seconds() {
  timespec time = {};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return time.tv_sec + time.tv_nsec * 1e-9;
}

// Adds its own lifetime to a sum.
class Stopwatch {
 public:
  explicit Stopwatch(CallTime& sum) : sum_(sum) {}
  ~Stopwatch() {
    sum_.cpu += thread_seconds() - start_.cpu;
    sum_.wall += now() - start_.wall;
  }

 private:
  CallTime& sum_;
  const CallTime start_ = {now(), thread_seconds()};
};

mipstream_view view_of(const Sight& sight) {
  const double pixels = kFieldTextureSize / std::exp2(sight.lod);
  return {sizeof(mipstream_view),
          1,
          pixels * (sight.u1 - sight.u0),
          pixels * (sight.v1 - sight.v0),
          sight.u0,
          sight.v0,
          sight.u1,
          sight.v1};
}

}  // namespace

Status check_call(mipstream_status status) {
  if (status == MIPSTREAM_OK) return {};
  return Error{ErrorCode::kIo, mipstream_last_error()};
}

Result<ClientHandle> create_client(mipstream_config config) {
  config.struct_size = sizeof config;
  mipstream_client* client = nullptr;
  MIPSTREAM_TRY(check_call(mipstream_create(&config, &client)));
  return ClientHandle(client, mipstream_destroy);
}

Status update_client(mipstream_client* client) {
  MIPSTREAM_TRY(check_call(mipstream_update(client)));
  for (mipstream_event event = {sizeof event}; mipstream_next_event(client, &event) != 0;) {
    if (event.type == MIPSTREAM_EVENT_FAILED) return Error{ErrorCode::kIo, event.message};
  }
  return {};
}

mipstream_stats stats_of(mipstream_client* client) {
  mipstream_stats stats = {sizeof stats};
  mipstream_get_stats(client, &stats);
  return stats;
}

std::vector<std::string> names_of(const Scene& scene) {
  std::vector<std::string> names;
  names.reserve(scene.textures.size());
  for (const SceneTexture& texture : scene.textures) names.push_back(texture.name);
  return names;
}

Result<std::unique_ptr<SdkPlayer>> SdkPlayer::create(std::vector<std::string> names,
                                                     uint16_t server_port,
                                                     std::optional<LinkShape> shape,
                                                     const mipstream_config& config) {
  auto player = std::make_unique<SdkPlayer>();
  player->slots_.resize(names.size());
  player->names_ = std::move(names);
  if (shape) server_port = player->link_.emplace(*shape, server_port).port();
  player->base_url_ = "http://127.0.0.1:" + std::to_string(server_port) + "/v1/textures/";
  MIPSTREAM_ASSIGN(player->client_, create_client(config));
  const mipstream_host_device device = player->device();
  MIPSTREAM_TRY(check_call(mipstream_attach_host(player->client_.get(), &device)));
  return player;
}

MutableImageView SdkPlayer::window(const mipstream_image_region& region) {
  return images_.at(region.image)
      .at(region.level)
      .mutable_view()
      .window(region.x, region.y, region.width, region.height);
}

mipstream_host_device SdkPlayer::device() {
  mipstream_host_device device = {sizeof device, 0, MIPSTREAM_FORMAT_BIT(MIPSTREAM_FORMAT_BC7),
                                  this};
  device.create_image = [](void* user, mipstream_image image, const mipstream_image_desc* desc) {
    SdkPlayer& self = *static_cast<SdkPlayer*>(user);
    const Stopwatch stopwatch(self.in_device_);
    const Pyramid pyramid({desc->width, desc->height});
    for (uint32_t level = 0; level < desc->levels; ++level) {
      const Extent size = pyramid.extent(level);
      self.image_bytes_ +=
          self.images_[image].emplace_back(size.width, size.height, Format::kBc7).bytes.size();
    }
    self.peak_image_bytes_ = std::max(self.peak_image_bytes_, self.image_bytes_);
    return desc->format == MIPSTREAM_FORMAT_BC7 ? 1 : 0;
  };
  device.destroy_image = [](void* user, mipstream_image image) {
    SdkPlayer& self = *static_cast<SdkPlayer*>(user);
    const Stopwatch stopwatch(self.in_device_);
    for (const Image& level : self.images_.at(image)) self.image_bytes_ -= level.bytes.size();
    self.images_.erase(image);
  };
  device.upload = [](void* user, const mipstream_image_region* to, const void* blocks, size_t) {
    SdkPlayer& self = *static_cast<SdkPlayer*>(user);
    const Stopwatch stopwatch(self.in_device_);
    copy_image({static_cast<const uint8_t*>(blocks), to->width, to->height,
                traits(Format::kBc7).row_bytes(to->width), Format::kBc7},
               self.window(*to));
  };
  device.copy = [](void* user, const mipstream_image_region* from,
                   const mipstream_image_region* to) {
    SdkPlayer& self = *static_cast<SdkPlayer*>(user);
    const Stopwatch stopwatch(self.in_device_);
    copy_image(self.window(*from), self.window(*to));
  };
  return device;
}

Status SdkPlayer::set_view(uint32_t texture, const mipstream_view& view) {
  Slot& slot = slots_[texture];
  // NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): it has no padding
  if (std::memcmp(&slot.view, &view, sizeof view) == 0) return {};
  if (slot.handle == 0) {
    const std::string url = base_url_ + names_[texture];
    MIPSTREAM_TRY(check_call(mipstream_open(client_.get(), url.c_str(), nullptr, &slot.handle)));
  }
  slot.view = view;
  return check_call(mipstream_set_views(client_.get(), slot.handle, &view, view.struct_size > 0));
}

Status SdkPlayer::show(const Frame& frame) {
  std::vector<bool> seen(slots_.size());
  for (const Sight& sight : frame) {
    seen[sight.texture] = true;
    MIPSTREAM_TRY(set_view(sight.texture, view_of(sight)));
  }
  for (uint32_t texture = 0; texture < slots_.size(); ++texture) {
    if (!seen[texture]) MIPSTREAM_TRY(set_view(texture, {}));
  }
  in_update_ = in_device_ = {};
  const Stopwatch stopwatch(in_update_);
  return update_client(client_.get());
}

mipstream_texture_state SdkPlayer::state(uint32_t texture) const {
  mipstream_texture_state state = {sizeof state};
  if (slots_[texture].handle != 0)
    mipstream_get_state(client_.get(), slots_[texture].handle, &state);
  return state;
}

std::optional<uint32_t> SdkPlayer::level(uint32_t texture) const {
  const mipstream_texture_state now = state(texture);
  return now.image == 0 ? std::nullopt : std::optional(now.first_level);
}

Status SdkPlayer::settle(const Frame& frame) {
  FrameClock clock;
  do {
    MIPSTREAM_TRY(clock.wait_for_frame());
    MIPSTREAM_TRY(show(frame));
  } while (!settled());
  return {};
}

Status SdkPlayer::check_against_files(const Frame& frame,
                                      const std::filesystem::path& folder) const {
  for (const Sight& sight : frame) {
    const std::string& name = names_[sight.texture];
    const mipstream_texture_state now = state(sight.texture);
    if (now.image == 0 || now.first_level > sight.level()) {
      return Error{ErrorCode::kIncomplete,
                   name + ": settled without the level that its view needs"};
    }
    MIPSTREAM_ASSIGN(const std::vector<Image> whole,
                     decode_whole(test::read_file(folder / name), Format::kBc7));
    const std::vector<Image>& resident = images_.at(now.image);
    if (!std::equal(whole.begin() + now.first_level, whole.end(), resident.begin(),
                    resident.end())) {
      return Error{ErrorCode::kCorrupt, name + ": its resident blocks are not those of its file"};
    }
  }
  return {};
}

}  // namespace mipstream::bench

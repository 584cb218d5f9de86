#include "tests/client/harness.h"

#include <thread>

#include "client/backend/page_layout.h"
#include "client/cpu/decode.h"
#include "client/jobs/recipe.h"
#include "server/transcode/encode.h"

namespace mipstream::test {

Bytes encode_file(const Image& image, const EncodeSettings& settings) {
  return value_of(transcode::encode_to_bytes(image.view(), {.settings = settings}));
}

std::vector<Image> reference_levels(ByteSpan file, Format format, uint32_t first_level) {
  const client::CodedTexture texture = value_of(client::read_coded_texture(file));
  const TextureInfo& info = texture.info();
  auto levels =
      value_of(client::allocate_levels(info, first_level, info.levels - first_level, format));
  EXPECT_OK(
      client::decode_levels(texture, first_level, levels, {client::suitable_effort(info, format)}));
  return levels;
}

mipstream_texture_options virtual_options() {
  auto options = sdk::make<mipstream_texture_options>();
  options.kind = MIPSTREAM_KIND_VIRTUAL;
  return options;
}

mipstream_view window_view(double texture_size, double x, double y, double size) {
  return {sizeof(mipstream_view),
          0,
          size,
          size,
          x / texture_size,
          y / texture_size,
          (x + size) / texture_size,
          (y + size) / texture_size};
}

void FrameLoop::frame() {
  client.update();
  while (const auto event = client.next_event()) {
    events.push_back({event->type, event->texture, event->status, event->message});
  }
  peak_gpu_bytes = std::max(peak_gpu_bytes, client.stats().gpu_bytes);
  if (after_frame) after_frame();
}

void FrameLoop::run_until(const std::function<bool()>& done) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(90);
  for (frame(); !done(); frame()) {
    if (std::chrono::steady_clock::now() > deadline) {
      throw std::runtime_error(
          "still waiting, with " + std::to_string(client.stats().pending) +
          " pending; last event: " + (events.empty() ? "" : events.back().message));
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

void FrameLoop::settle() {
  run_until([&] { return client.stats().pending + client.stats().fading == 0; });
}

std::vector<SeenEvent> FrameLoop::events_of(mipstream_event_type type) const {
  std::vector<SeenEvent> matching = events;
  std::erase_if(matching, [&](const SeenEvent& event) { return event.type != type; });
  return matching;
}

MutableImageView MemoryDevice::view_of(const mipstream_image_region& region) {
  Image& level = images.at(region.image).at(region.level * slices_.at(region.image) + region.slice);
  const uint32_t block = traits(level.format).block_width;
  const auto fits = [&](uint32_t start, uint32_t size, uint32_t end) {
    return start % block == 0 && start + size <= end && (size % block == 0 || start + size == end);
  };
  if (!fits(region.x, region.width, level.width) || !fits(region.y, region.height, level.height)) {
    ADD_FAILURE() << "a region is not whole blocks of its level";
    throw std::runtime_error("bad region");
  }
  return level.mutable_view().window(region.x, region.y, region.width, region.height);
}

mipstream_host_device MemoryDevice::callbacks() {
  mipstream_host_device device = {sizeof device, max_image_size, formats, this};
  device.max_array_layers = max_array_layers;
  device.create_image = [](void* user, mipstream_image image, const mipstream_image_desc* desc) {
    auto& self = *static_cast<MemoryDevice*>(user);
    std::vector<Image> levels;
    uint64_t size = 0;
    const uint32_t slices = self.slices_[image] = desc->layers * desc->faces;
    for (uint32_t index = 0; index < desc->levels * slices; ++index) {
      const uint32_t level = index / slices;
      size +=
          levels
              .emplace_back(std::max(1U, desc->width >> level), std::max(1U, desc->height >> level),
                            static_cast<Format>(desc->format - 1))
              .bytes.size();
    }
    if (self.bytes + size > self.memory_limit) return 0;
    self.bytes += size;
    self.peak_bytes = std::max(self.peak_bytes, self.bytes);
    EXPECT_TRUE(self.images.emplace(image, std::move(levels)).second);
    return 1;
  };
  device.destroy_image = [](void* user, mipstream_image image) {
    auto& self = *static_cast<MemoryDevice*>(user);
    for (const Image& level : self.images.at(image)) self.bytes -= level.bytes.size();
    self.images.erase(image);
  };
  device.upload = [](void* user, const mipstream_image_region* to, const void* blocks,
                     size_t size) {
    auto& self = *static_cast<MemoryDevice*>(user);
    const MutableImageView view = self.view_of(*to);
    ASSERT_EQ(size, traits(view.format).image_bytes(view.width, view.height));
    copy_image({static_cast<const uint8_t*>(blocks), view.width, view.height,
                traits(view.format).row_bytes(view.width), view.format},
               view);
    self.uploaded_texels += uint64_t{view.width} * view.height;
  };
  device.copy = [](void* user, const mipstream_image_region* from,
                   const mipstream_image_region* to) {
    auto& self = *static_cast<MemoryDevice*>(user);
    copy_image(self.view_of(*from), self.view_of(*to));
  };
  device.write_page_table = [](void* user, const void* words, size_t size) {
    const auto* first = static_cast<const uint32_t*>(words);
    static_cast<MemoryDevice*>(user)->page_table.assign(first, first + size / 4);
  };
  return device;
}

std::pair<ImageView, uint32_t> MemoryDevice::page(const mipstream_texture_state& texture,
                                                  const mipstream_tile& tile) const {
  using namespace client;
  const uint32_t key = page_key(texture.shader_params[0], tile.level);
  for (uint32_t slot = page_hash(key, tile.x, tile.y);; ++slot) {
    const uint32_t* entry = &page_table.at(4 * (1 + (slot & page_table.at(0))));
    if (entry[0] == 0) throw std::runtime_error("the tile is not in the page table");
    if (entry[0] != key || entry[1] != tile.x || entry[2] != tile.y) continue;
    return {
        images.at(texture.pool)[0].view().window(
            (entry[3] & 255) * kPageSize, (entry[3] >> 8 & 255) * kPageSize, kPageSize, kPageSize),
        entry[3]};
  }
}

mipstream_config plain_config() {
  return {sizeof(mipstream_config), MIPSTREAM_CLIENT_NO_FADE | MIPSTREAM_CLIENT_NO_PREFETCH,
          16 << 20};
}

MemoryHost::MemoryHost(const mipstream_config& config) : FrameLoop(config) { attach(); }

void MemoryHost::attach() {
  client.detach();
  const mipstream_host_device device = callbacks();
  sdk::check(mipstream_attach_host(client.get(), &device));
}

sdk::Texture MemoryHost::load(const std::string& url) {
  sdk::Texture texture = client.open(url);
  texture.set_screen_size(1e5, 1e5);
  settle();
  return texture;
}

}  // namespace mipstream::test

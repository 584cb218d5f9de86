// Streams a texture of any size onto a Vulkan device, and samples it to a PPM file.
//
//     example-vulkan http://localhost:8080/v1/textures/earth.jpg earth.ppm
#include <mipstream/vulkan.h>

#include <chrono>
#include <fstream>
#include <iostream>
#include <mipstream/mipstream.hpp>
#include <thread>

#include "vulkan_host.h"

namespace sdk = mipstream::sdk;

constexpr uint32_t kSide = 512;
constexpr uint32_t kShader[] = {
#include "vulkan.comp.inc"
};

void run(const char* url, const char* path) {
  VulkanHost host;

  // The client works on the host's own device and queue, and must go before they do.
  auto config = sdk::make<mipstream_config>();
  config.gpu_budget = 64 << 20;
  sdk::Client client(config);
  auto device = sdk::make<mipstream_vulkan_device>();
  device.get_instance_proc_addr = vkGetInstanceProcAddr;
  device.instance = host.instance;
  device.physical_device = host.physical_device;
  device.device = host.device;
  device.queue = host.queue;
  device.queue_family = host.queue_family;
  device.enabled_features = &host.features;
  sdk::check(mipstream_attach_vulkan(client.get(), &device));

  // Only what this size on screen needs is fetched.
  auto options = sdk::make<mipstream_texture_options>();
  options.kind = MIPSTREAM_KIND_BY_SIZE;
  sdk::Texture texture = client.open(url, options);
  texture.set_screen_size(kSide, kSide);

  // A game would draw whatever it has after each update. We wait for the final picture.
  do {
    std::this_thread::sleep_for(std::chrono::milliseconds(16));
    client.update();
    while (const auto event = client.next_event()) {
      if (event->type == MIPSTREAM_EVENT_FAILED) throw std::runtime_error(event->message);
      if (event->type == MIPSTREAM_EVENT_WARNING)
        std::cerr << "warning: " << event->message << '\n';
    }
  } while (client.stats().pending + client.stats().fading > 0);

  // These are what the shader binds. They hold until the next MIPSTREAM_EVENT_CHANGED.
  const mipstream_texture_state state = texture.state();
  const auto binding_of = [&](mipstream_image id) {
    auto image = sdk::make<mipstream_vulkan_image>();
    sdk::check(mipstream_get_vulkan_image(client.get(), id, &image));
    return VkDescriptorImageInfo{host.sampler, image.view, image.layout};
  };
  auto buffers = sdk::make<mipstream_vulkan_buffers>();
  sdk::check(mipstream_get_vulkan_buffers(client.get(), &buffers));
  const uint32_t* params = state.shader_params;
  const std::vector<char> rgba = host.compute(
      kShader, kSide, buffers.page_table,
      {binding_of(state.image), binding_of(state.pool != 0 ? state.pool : state.image)},
      {params[0], params[1], params[2], params[3], state.srgb});

  std::ofstream file(path, std::ios::binary);
  file << "P6 " << kSide << ' ' << kSide << " 255\n";
  for (size_t pixel = 0; pixel < rgba.size(); pixel += 4) file.write(&rgba[pixel], 3);
  if (!file.flush()) throw std::runtime_error(std::string(path) + ": cannot write");
  std::cout << "Drew from level " << state.wanted_level << ", after "
            << client.stats().bytes_received << " bytes\n";
}

int main(int argc, char** argv) {
  if (argc != 3) {
    std::cerr << "usage: example-vulkan URL|FILE OUT.ppm\n";
    return 2;
  }
  try {
    run(argv[1], argv[2]);
    return 0;
  } catch (const std::exception& error) {
    std::cerr << "example-vulkan: " << error.what() << '\n';
    return 1;
  }
}

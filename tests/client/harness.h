// A host that keeps its images in memory, and textures to open with it.
#pragma once

#include <mipstream/host.h>

#include <functional>
#include <map>
#include <mipstream/mipstream.hpp>

#include "client/coded/coded_texture.h"
#include "common/core/tile_codec.h"
#include "tests/support/checks.h"
#include "tests/support/pictures.h"
#include "tests/support/programs.h"

namespace mipstream::test {

Bytes encode_file(const Image& image, const EncodeSettings& settings = {});
// Every level from `first_level`, as the SDK should make it resident.
std::vector<Image> reference_levels(ByteSpan file, Format format, uint32_t first_level = 0);

mipstream_texture_options virtual_options();
// The part of a square texture from (x, y), `size` texels a side, at one texel a pixel.
mipstream_view window_view(double texture_size, double x, double y, double size);

struct SeenEvent {
  mipstream_event_type type;
  mipstream_texture texture;
  mipstream_status status;
  std::string message;
};

// Runs frames in real time. A wait that does not end throws.
class FrameLoop {
 public:
  explicit FrameLoop(const mipstream_config& config) : client(config) {}

  void frame();
  void run_until(const std::function<bool()>& done);
  void settle();
  std::vector<SeenEvent> events_of(mipstream_event_type type) const;

  std::function<void()> after_frame;
  std::vector<SeenEvent> events;
  uint64_t peak_gpu_bytes = 0;
  sdk::Client client;
};

// It fails the test if the library breaks a rule of host.h.
class MemoryDevice {
 public:
  mipstream_host_device callbacks();
  // A virtual texture's tile with its border, and its value in the page table.
  std::pair<ImageView, uint32_t> page(const mipstream_texture_state& texture,
                                      const mipstream_tile& tile) const;

  uint64_t formats =
      MIPSTREAM_FORMAT_BIT(MIPSTREAM_FORMAT_BC7) | MIPSTREAM_FORMAT_BIT(MIPSTREAM_FORMAT_BC1);
  uint32_t max_image_size = 0;
  uint64_t memory_limit = UINT64_MAX;
  uint32_t max_array_layers = 0;
  std::map<mipstream_image, std::vector<Image>> images;  // each level's slices together
  std::vector<uint32_t> page_table;
  uint64_t bytes = 0;
  uint64_t peak_bytes = 0;
  uint64_t uploaded_texels = 0;

 private:
  MutableImageView view_of(const mipstream_image_region& region);

  std::map<mipstream_image, uint32_t> slices_;
};

// Without fades or prefetching, which depend on real time.
mipstream_config plain_config();

// The device comes first, since it must outlive the client.
class MemoryHost : public MemoryDevice, public FrameLoop {
 public:
  explicit MemoryHost(const mipstream_config& config = plain_config());

  void attach();
  const std::vector<Image>& levels(const sdk::Texture& texture) const {
    return images.at(texture.state().image);
  }
  // Opens it, and runs until all its levels are resident or have failed.
  sdk::Texture load(const std::string& url);
};

}  // namespace mipstream::test

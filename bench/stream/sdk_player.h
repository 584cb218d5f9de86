// The SDK through its public API, as a host would use it.
#pragma once

#include <mipstream/host.h>

#include <map>
#include <memory>

#include "bench/stream/player.h"
#include "bench/stream/scene.h"

namespace mipstream::bench {

using ClientHandle = std::unique_ptr<mipstream_client, void (*)(mipstream_client*)>;

Status check_call(mipstream_status status);
Result<ClientHandle> create_client(mipstream_config config);
// Any texture's failure is an error.
Status update_client(mipstream_client* client);
mipstream_stats stats_of(mipstream_client* client);

// In seconds: on the wall clock, and on the calling thread's CPU clock.
struct CallTime {
  double wall = 0;
  double cpu = 0;
};

// Runs in the mode with no Vulkan, on a device that keeps BC7 images in memory and counts them
// itself. A texture is opened when it first comes into view.
class SdkPlayer final : public Player {
 public:
  // With no shape, it goes straight to the server. Texture n is the file `names[n]`.
  static Result<std::unique_ptr<SdkPlayer>> create(std::vector<std::string> names,
                                                   uint16_t server_port,
                                                   std::optional<LinkShape> shape,
                                                   const mipstream_config& config);

  Status show(const Frame& frame) override;
  std::optional<uint32_t> level(uint32_t texture) const override;
  bool settled() const override { return stats().pending == 0; }
  uint64_t bytes_received() const override { return link_->bytes_delivered(); }

  // Shows the frame until it has settled.
  Status settle(const Frame& frame);
  // Fails unless each texture of the frame holds the level that it needs, and the very blocks that
  // its whole file decodes to.
  Status check_against_files(const Frame& frame, const std::filesystem::path& folder) const;

  mipstream_stats stats() const { return stats_of(client_.get()); }
  uint64_t peak_image_bytes() const { return peak_image_bytes_; }
  // Of the last mipstream_update, less what it spent in this class's stand-in for a GPU.
  CallTime update_time() const {
    return {in_update_.wall - in_device_.wall, in_update_.cpu - in_device_.cpu};
  }

 private:
  struct Slot {
    mipstream_texture handle = 0;
    mipstream_view view = {};  // the last that was set; all zero if it is out of sight
  };

  mipstream_host_device device();
  MutableImageView window(const mipstream_image_region& region);
  mipstream_texture_state state(uint32_t texture) const;
  Status set_view(uint32_t texture, const mipstream_view& view);

  std::vector<std::string> names_;
  std::string base_url_;
  std::optional<ShapedLink> link_;
  std::map<mipstream_image, std::vector<Image>> images_;
  uint64_t image_bytes_ = 0;
  uint64_t peak_image_bytes_ = 0;
  std::vector<Slot> slots_;
  CallTime in_update_;
  CallTime in_device_;
  ClientHandle client_ = {nullptr, nullptr};  // last, since it calls the device as it goes
};

std::vector<std::string> names_of(const Scene& scene);

}  // namespace mipstream::bench

// The viewer's side of the SDK: one client, its textures, and what has gone wrong with them.
#pragma once

#include <mipstream/mipstream.hpp>

#include "client/viewer/gpu.h"
#include "client/viewer/options.h"

namespace mipstream::viewer {

struct Fault {
  mipstream_texture texture = 0;
  mipstream_status status = MIPSTREAM_OK;
  bool is_final = false;  // otherwise the client keeps trying
  std::string message;
};

class Streams {
 public:
  Streams(const Options& options, const Gpu& gpu);

  // Once a frame, before drawing. Returns the faults that are new.
  std::vector<Fault> update();
  // Closes the textures and opens them again, to watch them arrive.
  void reload();

  size_t count() const { return textures_.size(); }
  // For people: without a URL's query, which may hold a credential.
  std::string location(size_t index) const;
  const sdk::Texture& texture(size_t index) const { return textures_[index]; }
  mipstream_vulkan_image image(mipstream_image id) const;
  mipstream_vulkan_buffers buffers() const;
  sdk::Client& client() { return client_; }

  // As of the last update.
  const mipstream_stats& stats() const { return stats_; }
  // Whether the view, if it stood still, now has all that it will get.
  bool is_settled() const;
  // Whether any texture has a picture or may still get one.
  bool has_hope() const;
  // Whether a fault is final, or has left a texture with no picture so far.
  bool has_failed() const;

 private:
  std::vector<std::string> locations_;
  mipstream_texture_options options_;
  sdk::Client client_;
  std::vector<sdk::Texture> textures_;
  std::vector<Fault> faults_;
  mipstream_stats stats_ = {};
  uint32_t quiet_updates_ = 0;
};

// Rounds up, since the SDK takes 0 for no limit.
uint64_t bytes_a_second(double megabits);

}  // namespace mipstream::viewer

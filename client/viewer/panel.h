// The plots, sliders and facts, drawn by Dear ImGui. It owns the ImGui context.
#pragma once

#include "client/viewer/canvas.h"
#include "client/viewer/scene.h"

namespace mipstream::viewer {

class Panel {
 public:
  // `scale` is the display's, for the text.
  Panel(const Gpu& gpu, Canvas& canvas, Streams& streams, const Options& options, float scale);
  Panel(const Panel&) = delete;
  ~Panel();

  // Starts a frame, and takes the mouse out of `input` while it works the panel.
  void begin(Input& input);
  // Lays out the widgets, and applies what the user did with them. `now` is in seconds.
  void build(const Layout& layout, uint32_t slice, double now);
  void record(VkCommandBuffer commands);

  bool overlay() const { return overlay_; }
  // What the user should know, until the textures are reloaded.
  void show_message(std::string message) { message_ = std::move(message); }

 private:
  using Plot = std::array<float, 120>;  // oldest first

  void sample(double now);
  void show_texture(const Layout& layout, uint32_t slice);
  void show_network();
  void show_memory();
  void show_levels(size_t focus);

  Streams& streams_;
  std::string device_name_;
  Owned<VkDescriptorPool> sets_;
  bool visible_;
  bool overlay_;
  bool reload_asked_ = false;
  float budget_mib_;
  float bandwidth_mbit_;
  std::string message_;
  std::string budget_refusal_;

  Plot megabits_ = {};
  Plot mebibytes_ = {};
  double sampled_at_ = 0;
  uint64_t sampled_bytes_ = 0;
};

}  // namespace mipstream::viewer

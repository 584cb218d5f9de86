// All that a frame takes, with or without a window.
#pragma once

#include <chrono>

#include "client/viewer/painter.h"
#include "client/viewer/panel.h"

namespace mipstream::viewer {

class Viewer {
 public:
  Viewer(const Gpu& gpu, const Options& options, float text_scale);

  // Updates the client, moves the camera on by `seconds`, and draws into the canvas. Reports
  // and returns the faults that are new.
  std::vector<Fault> draw_frame(Input input, double seconds, bool shaded = true);

  // In seconds since the textures were opened.
  double now() const;
  // Whether another frame would differ, even with no input.
  bool is_changing() const { return scene_->is_moving() || !streams_.is_settled(); }
  Canvas& canvas() { return canvas_; }
  const Streams& streams() const { return streams_; }

 private:
  Canvas canvas_;
  Streams streams_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  Painter painter_;
  Panel panel_;
  std::unique_ptr<Scene> scene_;
  uint32_t slice_;
};

// The two ways to run it. They return false after a failure that they have reported already.
bool run_in_window(const Options& options);
bool take_screenshot(const Options& options);

// One line on stderr, after the program's name.
void report(const std::string& message);

}  // namespace mipstream::viewer

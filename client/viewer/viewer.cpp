#include "client/viewer/viewer.h"

#include <cstdio>

namespace mipstream::viewer {

Viewer::Viewer(const Gpu& gpu, const Options& options, float text_scale)
    : canvas_(gpu, options.size),
      streams_(options, gpu),
      painter_(gpu, canvas_.render_pass(), streams_),
      panel_(gpu, canvas_, streams_, options, text_scale),
      scene_(streams_.count() == 1 ? make_flat_scene(streams_, options)
                                   : make_gallery_scene(streams_, options)),
      slice_(options.slice) {}

double Viewer::now() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
}

std::vector<Fault> Viewer::draw_frame(Input input, double seconds, bool shaded) {
  panel_.begin(input);
  if (input.reload) streams_.reload();
  if (input.next_slice) ++slice_;
  std::vector<Fault> faults = streams_.update();
  for (const Fault& fault : faults) {
    panel_.show_message(fault.message);
    report(fault.is_final ? fault.message : "warning: " + fault.message);
  }
  const Layout layout = scene_->advance(input, seconds, canvas_.size());
  panel_.build(layout, slice_, now());
  canvas_.draw([&](VkCommandBuffer commands) {
    painter_.record(commands, layout, {panel_.overlay(), shaded, slice_});
    panel_.record(commands);
  });
  return faults;
}

void report(const std::string& message) {
  std::fprintf(stderr, "mipstream-view: %s\n", message.c_str());
}

}  // namespace mipstream::viewer

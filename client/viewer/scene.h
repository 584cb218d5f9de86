// Where the textures are, and how the camera moves among them.
#pragma once

#include <array>
#include <memory>
#include <optional>

#include "client/viewer/streams.h"

namespace mipstream::viewer {

using Vec4 = std::array<float, 4>;

// What the user did since the last frame. Lengths are in pixels, with y down.
struct Input {
  double cursor_x = 0, cursor_y = 0;
  double drag_x = 0, drag_y = 0;
  double wheel = 0;  // notches, which zoom about the cursor
  int zoom_steps = 0;
  int steps_right = 0, steps_down = 0;
  bool reset = false;
  bool actual_size = false;
  bool toggle_pause = false;
  bool toggle_overlay = false;
  bool toggle_panel = false;
  bool reload = false;
  bool next_slice = false;
};

// A rectangle of a texture that has a picture.
struct Quad {
  mipstream_texture_state state;
  // In clip space: top left, top right, bottom left, bottom right.
  std::array<Vec4, 4> corners;
  Vec4 part = {0, 0, 1, 1};  // u, v, width, height
  float opacity = 1;
  bool is_reflection = false;
};

// A sky and a floor. A pixel at (x, y) in clip space looks along forward + x right + y down.
struct Backdrop {
  Vec4 eye, forward, right, down;
};

inline constexpr uint32_t kMaxQuads = 128;

struct Layout {
  std::optional<Backdrop> backdrop;
  std::vector<Quad> quads;  // nearest first, so that what is hidden asks for no detail
  size_t focus = 0;         // the texture that the panel describes
  double zoom = 1;
};

class Scene {
 public:
  virtual ~Scene() = default;
  // Moves the camera by the input and by `seconds`.
  virtual Layout advance(const Input& input, double seconds, VkExtent2D size) = 0;
  virtual bool is_moving() const = 0;
};

// One texture, to pan and zoom over.
std::unique_ptr<Scene> make_flat_scene(const Streams& streams, const Options& options);
// An endless avenue with the textures on both sides.
std::unique_ptr<Scene> make_gallery_scene(const Streams& streams, const Options& options);

}  // namespace mipstream::viewer

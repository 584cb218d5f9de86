#include <algorithm>
#include <cmath>

#include "client/viewer/scene.h"

namespace mipstream::viewer {
namespace {

constexpr double kMostZoom = 64;
constexpr double kOctavesANotch = 0.5;
constexpr double kGlideSeconds = 0.08;
constexpr double kScreensAStep = 0.125;

// One direction of the camera.
struct Axis {
  // The part of the texture that is on screen, and where. The cut is made here, in doubles: the far
  // corners of a huge texture would be beyond both a float and the rasteriser.
  struct Span {
    float from, length;
    float clip_from, clip_to;
  };
  Span span(double zoom) const {
    const double reach = pixels / 2 / (texels * zoom);
    const double from = std::max(center - reach, 0.0);
    const double to = std::min(center + reach, 1.0);
    return {static_cast<float>(from), static_cast<float>(to - from),
            static_cast<float>((from - center) / reach), static_cast<float>((to - center) / reach)};
  }

  // Drags the texture, and zooms about `anchor`.
  void move(double dragged, double zoom, double new_zoom) {
    const double offset = anchor * pixels;
    center =
        std::clamp(center + ((offset - dragged) / zoom - offset / new_zoom) / texels, 0.0, 1.0);
  }

  double center = 0.5;  // in uv
  double anchor = 0;    // in screens from the middle
  double texels = 1;
  double pixels = 1;
};

class FlatScene final : public Scene {
 public:
  FlatScene(const Streams& streams, const Options& options)
      : streams_(streams), goal_(options.zoom), zoom_(options.zoom.value_or(1)) {
    if (!options.center) return;
    x_.center = (*options.center)[0];
    y_.center = (*options.center)[1];
  }

  Layout advance(const Input& input, double seconds, VkExtent2D size) override {
    const mipstream_texture_state state = streams_.texture(0).state();
    if (state.image == 0) return {};
    x_.texels = static_cast<double>(state.width);
    y_.texels = static_cast<double>(state.height);
    x_.pixels = size.width;
    y_.pixels = size.height;
    steer(input, seconds);

    const Axis::Span x = x_.span(zoom_);
    const Axis::Span y = y_.span(zoom_);
    const Quad quad = {.state = state,
                       .corners = {{{x.clip_from, y.clip_from, 0, 1},
                                    {x.clip_to, y.clip_from, 0, 1},
                                    {x.clip_from, y.clip_to, 0, 1},
                                    {x.clip_to, y.clip_to, 0, 1}}},
                       .part = {x.from, y.from, x.length, y.length}};
    return {.quads = {quad}, .zoom = zoom_};
  }

  bool is_moving() const override { return goal_ && *goal_ != zoom_; }

 private:
  void steer(const Input& input, double seconds) {
    const double fit = std::min(x_.pixels / x_.texels, y_.pixels / y_.texels);
    if (input.reset) {
      goal_.reset();
      x_.center = y_.center = 0.5;
    }
    if (!goal_) zoom_ = fit;
    if (input.wheel != 0 || input.zoom_steps != 0 || input.actual_size) {
      const double wanted =
          goal_.value_or(fit) * std::exp2((input.wheel + input.zoom_steps) * kOctavesANotch);
      goal_ = std::clamp(input.actual_size ? 1 : wanted, std::min(fit / 4, 1.0),
                         std::max(fit, kMostZoom));
      x_.anchor = input.wheel != 0 ? input.cursor_x / x_.pixels - 0.5 : 0;
      y_.anchor = input.wheel != 0 ? input.cursor_y / y_.pixels - 0.5 : 0;
    }
    const double goal = goal_.value_or(fit);
    const double octaves_left = std::log2(zoom_ / goal) * std::exp(-seconds / kGlideSeconds);
    const double zoom = std::abs(octaves_left) < 0.002 ? goal : goal * std::exp2(octaves_left);
    x_.move(input.drag_x - input.steps_right * kScreensAStep * x_.pixels, zoom_, zoom);
    y_.move(input.drag_y - input.steps_down * kScreensAStep * y_.pixels, zoom_, zoom);
    zoom_ = zoom;
  }

  const Streams& streams_;
  // In pixels to a texel. With no goal, the texture fits the window through any resize.
  std::optional<double> goal_;
  double zoom_;
  Axis x_;
  Axis y_;
};

}  // namespace

std::unique_ptr<Scene> make_flat_scene(const Streams& streams, const Options& options) {
  return std::make_unique<FlatScene>(streams, options);
}

}  // namespace mipstream::viewer

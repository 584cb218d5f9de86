// The avenue runs along z, with x to the right and y up. Stand n shows texture n modulo their
// number, on the left if n is even. The camera weaves from side to side to face each in turn.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "client/viewer/scene.h"

namespace mipstream::viewer {
namespace {

constexpr double kPi = std::numbers::pi;

constexpr double kStandSpacing = 2.5;  // a whole number of the floor's squares
constexpr double kStandOffset = 1.35;
constexpr double kStandTurn = 0.7;  // radians towards the middle
constexpr double kStandWidth = 2.2;
constexpr double kStandHeight = 1.3;
constexpr double kFloorGap = 0.04;
constexpr int kStandsBehind = 8;
constexpr int kStandsAhead = 40;
static_assert(2 * (kStandsBehind + kStandsAhead) <= kMaxQuads);

constexpr double kEyeHeight = 0.6;
constexpr double kEyeLead = 1.6;  // how far before a stand the camera faces it
constexpr double kEyeSway = 0.25;
constexpr double kEyeTurn = 0.42;
constexpr double kFocalLength = 1.9;  // in half heights of the picture
constexpr double kNear = 0.1;

constexpr double kSecondsAStand = 5;
constexpr double kGlideSeconds = 0.25;

struct Vec3 {
  Vec3 operator+(const Vec3& other) const { return {x + other.x, y + other.y, z + other.z}; }
  Vec3 operator*(double scale) const { return {x * scale, y * scale, z * scale}; }
  double dot(const Vec3& other) const { return x * other.x + y * other.y + z * other.z; }
  Vec4 floats(double w = 0) const {
    return {static_cast<float>(x), static_cast<float>(y), static_cast<float>(z),
            static_cast<float>(w)};
  }

  double x, y, z;
};

struct Camera {
  // The far plane is at infinity.
  Vec4 project(const Vec3& point) const {
    const Vec3 ray = point + eye * -1;
    const double depth = ray.dot(forward);
    return Vec3{ray.dot(right) * focal_x, ray.dot(down) * focal_y, depth - kNear}.floats(depth);
  }

  Backdrop backdrop() const {
    const Vec3 near_origin = {eye.x, eye.y, std::fmod(eye.z, kStandSpacing)};
    return {near_origin.floats(), forward.floats(), (right * (1 / focal_x)).floats(),
            (down * (1 / focal_y)).floats()};
  }

  Vec3 eye, forward, right, down;
  double focal_x, focal_y;
};

class GalleryScene final : public Scene {
 public:
  GalleryScene(const Streams& streams, const Options& options)
      : streams_(streams), progress_(options.at.value_or(0)), zoom_(options.zoom.value_or(1)) {}

  Layout advance(const Input& input, double seconds, VkExtent2D size) override {
    steer(input, seconds, size);
    const Camera camera = place_camera(size);
    const int64_t nearest = std::llround(progress_);
    Layout layout = {.backdrop = camera.backdrop(), .focus = texture_of(nearest), .zoom = zoom_};
    for (int ahead = 0; ahead < kStandsAhead; ++ahead) {
      add_stand(nearest + ahead, camera, layout.quads);
      if (ahead < kStandsBehind) add_stand(nearest - 1 - ahead, camera, layout.quads);
    }
    return layout;
  }

  bool is_moving() const override { return !paused_ || glide_ != 0; }

 private:
  void steer(const Input& input, double seconds, VkExtent2D size) {
    paused_ = paused_ != input.toggle_pause;
    if (const int steps = input.steps_right - input.steps_down; steps != 0) {
      glide_ = std::round(progress_ + glide_) + steps - progress_;
    }
    const double left = std::abs(glide_) < 0.001 ? 0 : glide_ * std::exp(-seconds / kGlideSeconds);
    progress_ += glide_ - left + (paused_ ? 0 : seconds / kSecondsAStand);
    glide_ = left;

    if (const double notches = input.wheel + input.zoom_steps; notches != 0) {
      zoom_ = std::clamp(zoom_ * std::exp2(notches / 4), 0.5, 64.0);
    }
    const double radians_a_pixel = 2 / (kFocalLength * zoom_ * size.height);
    yaw_ -= input.drag_x * radians_a_pixel;
    pitch_ = std::clamp(pitch_ + input.drag_y * radians_a_pixel, -1.2, 1.2);
    if (input.reset || input.actual_size) zoom_ = 1;
    if (input.reset) yaw_ = pitch_ = 0;
  }

  Camera place_camera(VkExtent2D size) const {
    // It lingers in front of each stand.
    const double along = progress_ - 0.11 * std::sin(2 * kPi * progress_);
    const double side = -std::cos(kPi * along);
    const double yaw = side * kEyeTurn + yaw_;
    const Vec3 level = {std::sin(yaw), 0, std::cos(yaw)};
    const double focal = kFocalLength * zoom_;
    return {.eye = {side * kEyeSway, kEyeHeight, along * kStandSpacing - kEyeLead},
            .forward = level * std::cos(pitch_) + Vec3{0, std::sin(pitch_), 0},
            .right = {level.z, 0, -level.x},
            .down = level * std::sin(pitch_) + Vec3{0, -std::cos(pitch_), 0},
            .focal_x = focal * size.height / size.width,
            .focal_y = focal};
  }

  size_t texture_of(int64_t stand) const {
    const auto count = static_cast<int64_t>(streams_.count());
    return (stand % count + count) % count;
  }

  void add_stand(int64_t stand, const Camera& camera, std::vector<Quad>& quads) const {
    const mipstream_texture_state state = streams_.texture(texture_of(stand)).state();
    if (state.image == 0) return;
    const double aspect = static_cast<double>(state.width) / static_cast<double>(state.height);
    const double height = std::min(kStandHeight, kStandWidth / aspect);
    const double side = stand % 2 == 0 ? -1 : 1;
    const Vec3 foot = {side * kStandOffset, 0, static_cast<double>(stand) * kStandSpacing};
    const Vec3 half_width =
        Vec3{std::cos(kStandTurn), 0, -side * std::sin(kStandTurn)} * (height * aspect / 2);
    // Stands fade out before the avenue ends, in both directions.
    const double ahead = static_cast<double>(stand) - progress_;
    const double distance = ahead > 0 ? ahead / (kStandsAhead - 1) : -ahead / (kStandsBehind - 1);
    const double opacity = std::pow(std::clamp(1.05 * (1 - distance), 0.0, 1.0), 3);
    if (opacity == 0) return;

    for (const double up : {1, -1}) {
      const auto corner = [&](double across, double y) {
        return camera.project(foot + half_width * across + Vec3{0, up * (kFloorGap + y), 0});
      };
      quads.push_back(
          {.state = state,
           .corners = {corner(-1, height), corner(1, height), corner(-1, 0), corner(1, 0)},
           .opacity = static_cast<float>(opacity),
           .is_reflection = up < 0});
    }
  }

  const Streams& streams_;
  double progress_;   // in stands
  double glide_ = 0;  // what is left of the steps that the user asked for
  double zoom_;
  double yaw_ = 0;
  double pitch_ = 0;
  bool paused_ = false;
};

}  // namespace

std::unique_ptr<Scene> make_gallery_scene(const Streams& streams, const Options& options) {
  return std::make_unique<GalleryScene>(streams, options);
}

}  // namespace mipstream::viewer

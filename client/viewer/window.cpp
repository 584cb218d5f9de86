// The window, its input and its loop.
#define GLFW_INCLUDE_VULKAN
#include <GLFW/glfw3.h>
#include <imgui_impl_glfw.h>

#include <algorithm>
#include <cmath>

#include "client/viewer/swapchain.h"
#include "client/viewer/viewer.h"

namespace mipstream::viewer {
namespace {

// A still picture is redrawn only as often as the plots move, from a moment after the last input.
constexpr double kIdleFrameSeconds = 0.125;
constexpr double kAlertSeconds = 0.5;
// The camera does not leap after a hitch, or after the window was minimised.
constexpr double kLongestStepSeconds = 0.25;

[[noreturn]] void fail(const std::string& what) {
  const char* cause = nullptr;
  glfwGetError(&cause);
  throw std::runtime_error(what + ": " + (cause != nullptr ? cause : "the cause is unknown"));
}

struct Glfw {
  Glfw() {
    if (glfwInit() == GLFW_FALSE) fail("cannot open a window (--screenshot needs none)");
  }
  Glfw(const Glfw&) = delete;
  ~Glfw() { glfwTerminate(); }
};

class Window {
 public:
  explicit Window(VkExtent2D size) {
    if (glfwVulkanSupported() == GLFW_FALSE) fail("cannot use Vulkan");
    glfwWindowHint(GLFW_CLIENT_API, GLFW_NO_API);
    window_ = glfwCreateWindow(static_cast<int>(size.width), static_cast<int>(size.height),
                               "mipstream-view", nullptr, nullptr);
    if (window_ == nullptr) fail("cannot open a window");
    // Callbacks miss no press that is shorter than a frame. Dear ImGui passes its events on to
    // them.
    glfwSetWindowUserPointer(window_, this);
    glfwSetKeyCallback(window_, [](GLFWwindow* window, int key, int, int action, int) {
      if (action != GLFW_RELEASE) of(window).on_key(key);
    });
    glfwSetCharCallback(window_,
                        [](GLFWwindow* window, unsigned letter) { of(window).on_letter(letter); });
    glfwSetScrollCallback(
        window_, [](GLFWwindow* window, double, double y) { of(window).input_.wheel += y; });
    glfwSetCursorPosCallback(
        window_, [](GLFWwindow* window, double x, double y) { of(window).on_cursor(x, y); });
  }
  Window(const Window&) = delete;

  GLFWwindow* get() const { return window_; }

  Presentation presentation() const {
    uint32_t count = 0;
    const char** extensions = glfwGetRequiredInstanceExtensions(&count);
    if (extensions == nullptr) fail("no Vulkan driver can draw to this display");
    return {{extensions, extensions + count}, [this](VkInstance instance) {
              VkSurfaceKHR surface = VK_NULL_HANDLE;
              check(glfwCreateWindowSurface(instance, window_, nullptr, &surface),
                    "use the window");
              return surface;
            }};
  }

  // Zero while it is minimised.
  VkExtent2D size() const {
    int width = 0;
    int height = 0;
    if (glfwGetWindowAttrib(window_, GLFW_ICONIFIED) == GLFW_FALSE) {
      glfwGetFramebufferSize(window_, &width, &height);
    }
    return {static_cast<uint32_t>(width), static_cast<uint32_t>(height)};
  }

  // Dear ImGui itself scales by pixels to a window unit.
  float text_scale() const {
    float scale = 1;
    glfwGetWindowContentScale(window_, &scale, nullptr);
    return std::max(1.0F, std::round(scale / static_cast<float>(pixels_a_unit())));
  }

  Input take_input() {
    return std::exchange(input_, {.cursor_x = input_.cursor_x, .cursor_y = input_.cursor_y});
  }
  bool was_used_lately() const { return glfwGetTime() < used_at_ + kAlertSeconds; }

 private:
  static Window& of(GLFWwindow* window) {
    auto& self = *static_cast<Window*>(glfwGetWindowUserPointer(window));
    self.used_at_ = glfwGetTime();
    return self;
  }

  double pixels_a_unit() const {
    int units = 0;
    int pixels = 0;
    glfwGetWindowSize(window_, &units, nullptr);
    glfwGetFramebufferSize(window_, &pixels, nullptr);
    return units > 0 && pixels > 0 ? static_cast<double>(pixels) / units : 1;
  }

  void on_cursor(double x, double y) {
    const double scale = pixels_a_unit();
    if (glfwGetMouseButton(window_, GLFW_MOUSE_BUTTON_LEFT) == GLFW_PRESS) {
      input_.drag_x += x * scale - input_.cursor_x;
      input_.drag_y += y * scale - input_.cursor_y;
    }
    input_.cursor_x = x * scale;
    input_.cursor_y = y * scale;
  }

  void on_key(int key) {
    input_.steps_right += int{key == GLFW_KEY_RIGHT} - int{key == GLFW_KEY_LEFT};
    input_.steps_down += int{key == GLFW_KEY_DOWN} - int{key == GLFW_KEY_UP};
    input_.toggle_panel ^= key == GLFW_KEY_TAB;
    if (key == GLFW_KEY_ESCAPE) glfwSetWindowShouldClose(window_, GLFW_TRUE);
  }

  // Letters follow the keyboard's layout, which key codes do not.
  void on_letter(unsigned letter) {
    if (letter >= 'A' && letter <= 'Z') letter += 'a' - 'A';
    input_.zoom_steps += int{letter == '+' || letter == '='} - int{letter == '-'};
    input_.reset |= letter == '0';
    input_.actual_size |= letter == '1';
    input_.toggle_pause ^= letter == ' ';
    input_.toggle_overlay ^= letter == 'o';
    input_.next_slice |= letter == 's';
    input_.reload |= letter == 'r';
    if (letter == 'q') glfwSetWindowShouldClose(window_, GLFW_TRUE);
  }

  Glfw glfw_;  // which destroys the window
  GLFWwindow* window_ = nullptr;
  Input input_;
  double used_at_ = 0;
};

// Feeds the panel with the window's input.
struct PanelInput {
  explicit PanelInput(const Window& window) { ImGui_ImplGlfw_InitForVulkan(window.get(), true); }
  PanelInput(const PanelInput&) = delete;
  ~PanelInput() { ImGui_ImplGlfw_Shutdown(); }
};

}  // namespace

bool run_in_window(const Options& options) {
  Window window(options.size);
  const Gpu gpu(window.presentation(), options.validate);
  Viewer viewer(gpu, options, window.text_scale());
  const PanelInput panel_input(window);
  Swapchain swapchain(gpu);

  double drawn_at = viewer.now();
  while (glfwWindowShouldClose(window.get()) == GLFW_FALSE && viewer.streams().has_hope()) {
    VkExtent2D size = window.size();
    if (size.width > 0 && size.height > 0) size = swapchain.prepare(size);
    if (size.width == 0 || size.height == 0) {
      glfwWaitEvents();
      continue;
    }
    viewer.canvas().resize(size);
    ImGui_ImplGlfw_NewFrame();
    // The window may have been resized again since the swapchain was made.
    ImGuiIO& io = ImGui::GetIO();
    io.DisplaySize = {static_cast<float>(size.width) / io.DisplayFramebufferScale.x,
                      static_cast<float>(size.height) / io.DisplayFramebufferScale.y};
    const double now = viewer.now();
    viewer.draw_frame(window.take_input(),
                      std::min(now - std::exchange(drawn_at, now), kLongestStepSeconds));
    swapchain.present(viewer.canvas());
    if (viewer.is_changing() || window.was_used_lately()) {
      glfwPollEvents();
    } else {
      glfwWaitEventsTimeout(kIdleFrameSeconds);
    }
  }
  return !viewer.streams().has_failed();
}

}  // namespace mipstream::viewer

#include "client/viewer/options.h"

#include <cmath>
#include <cstdio>
#include <cstdlib>

namespace mipstream::viewer {
namespace {

constexpr const char* kHelp =
    R"(Shows textures as they stream in: one to pan and zoom over, or several to fly past.
Usage: mipstream-view [OPTIONS] URL|FILE...

Each is a server's texture URL, the URL of a .mstx file, or a local .mstx file.

Picture:
  --size WxH              Of the window or the screenshot [1280x720]
  --zoom Z                One texture: pixels to a texel [fit]. Several: magnification [1]
  --center U,V            One texture: the point in the middle, from 0 to 1 [0.5,0.5]
  --at N                  Several: start in front of texture N, counted from 0 [0]
  --slice N               Of cube maps and arrays: the image to show, counted from 0 [0]
  --overlay               Tint each pixel by the level that it shows
  --panel, --no-panel     The plots and sliders [on in a window, off in a screenshot]

Streaming:
  --budget MIB            GPU memory for the textures [256]
  --bandwidth MBIT        Megabits a second, or 0 for no limit [0]
  --format F              On the GPU, such as bc7, astc or rgba8 [auto]
  --decoder auto|cpu|gpu  auto is the GPU, unless its driver is a software one [auto]
  --cache DIR             Keep chunks here across runs
  --ca-file FILE          Trust these authorities instead of the system's
  --timeout SECONDS       How long a server may stay silent [60]

Other:
  --screenshot OUT.png    Open no window: wait until the picture has settled, and write it
  --json                  With --screenshot: print the bytes, requests and memory that it took
  --validate              Run under the Vulkan validation layer, and fail on any message
  -h, --help
  --version

In the window:
  drag, arrows  move      wheel, + -  zoom      0  reset        1  actual size
  space  pause            O  overlay            Tab  panel      S  next slice
  R  reload               Esc, Q  quit

Examples:
  mipstream-view http://localhost:8080/v1/textures/earth.jpg
  mipstream-view --budget 32 --bandwidth 2 --overlay textures/*.mstx
  mipstream-view map.mstx --center 0.52,0.3 --zoom 1 --size 800x600 --screenshot detail.png

Exit status: 0; 1 for bad input or a failure; 2 for bad usage.
)";

// A flag's value, with the flag's name for errors.
struct Value {
  [[noreturn]] void refuse(const std::string& expected) const {
    throw UsageError(flag + ": '" + text + "' is not " + expected);
  }

  double number(double least, double most) const {
    char* end = nullptr;
    const double value = std::strtod(text.c_str(), &end);
    if (!text.empty() && *end == 0 && value >= least && value <= most) return value;
    char expected[64];
    std::snprintf(expected, sizeof expected, "a number from %.12g to %.12g", least, most);
    refuse(expected);
  }

  std::array<double, 2> pair(char separator, double least, double most) const {
    const size_t split = text.find(separator);
    if (split == std::string::npos) refuse(std::string("two numbers joined by ") + separator);
    return {Value{flag, text.substr(0, split)}.number(least, most),
            Value{flag, text.substr(split + 1)}.number(least, most)};
  }

  VkExtent2D size() const {
    const auto [width, height] = pair('x', 1, 16384);
    if (width != std::floor(width) || height != std::floor(height)) refuse("in whole pixels");
    return {static_cast<uint32_t>(width), static_cast<uint32_t>(height)};
  }

  mipstream_decoder decoder() const {
    if (text == "cpu") return MIPSTREAM_DECODER_CPU;
    if (text == "gpu") return MIPSTREAM_DECODER_GPU;
    if (text != "auto") refuse("auto, cpu or gpu");
    return MIPSTREAM_DECODER_AUTO;
  }

  mipstream_format format() const {
    std::string names;
    for (auto format = MIPSTREAM_FORMAT_AUTO;; format = static_cast<mipstream_format>(format + 1)) {
      const char* name = mipstream_format_name(format);
      if (name == nullptr) refuse("one of" + names);
      if (text == name) return format;
      names += std::string(" ") + name;
    }
  }

  uint32_t index() const {
    const double value = number(0, 1e6);
    if (value != std::floor(value)) refuse("a whole number");
    return static_cast<uint32_t>(value);
  }

  const std::string& path() const {
    if (text.empty()) refuse("a path");
    return text;
  }

  std::string flag;
  std::string text;
};

struct Switch {
  std::string_view name;
  void (*apply)(Options&);
};
constexpr Switch kSwitches[] = {
    {"-h", [](Options& to) { to.action = Options::Action::kHelp; }},
    {"--help", [](Options& to) { to.action = Options::Action::kHelp; }},
    {"--version", [](Options& to) { to.action = Options::Action::kVersion; }},
    {"--overlay", [](Options& to) { to.overlay = true; }},
    {"--panel", [](Options& to) { to.panel = true; }},
    {"--no-panel", [](Options& to) { to.panel = false; }},
    {"--json", [](Options& to) { to.json = true; }},
    {"--validate", [](Options& to) { to.validate = true; }},
};

struct Setting {
  std::string_view name;
  void (*apply)(Options&, const Value&);
};
constexpr Setting kSettings[] = {
    {"--screenshot", [](Options& to, const Value& v) { to.screenshot = v.path(); }},
    {"--size", [](Options& to, const Value& v) { to.size = v.size(); }},
    {"--zoom", [](Options& to, const Value& v) { to.zoom = v.number(1e-9, 64); }},
    {"--center", [](Options& to, const Value& v) { to.center = v.pair(',', 0, 1); }},
    {"--at", [](Options& to, const Value& v) { to.at = v.number(0, 1e6); }},
    {"--slice", [](Options& to, const Value& v) { to.slice = v.index(); }},
    {"--format", [](Options& to, const Value& v) { to.format = v.format(); }},
    {"--budget", [](Options& to, const Value& v) { to.budget_mib = v.number(1, 1e6); }},
    {"--bandwidth", [](Options& to, const Value& v) { to.bandwidth_mbit = v.number(0, 1e6); }},
    {"--decoder", [](Options& to, const Value& v) { to.decoder = v.decoder(); }},
    {"--cache", [](Options& to, const Value& v) { to.cache_folder = v.path(); }},
    {"--ca-file", [](Options& to, const Value& v) { to.ca_file = v.path(); }},
    {"--timeout", [](Options& to, const Value& v) { to.timeout_seconds = v.number(0.1, 86400); }},
};

template <typename Flag, size_t kCount>
const Flag* find_flag(const Flag (&flags)[kCount], std::string_view name) {
  for (const Flag& flag : flags) {
    if (flag.name == name) return &flag;
  }
  return nullptr;
}

void check_together(const Options& options) {
  const size_t count = options.locations.size();
  if (count == 0) throw UsageError("give a URL or a file to show");
  if (options.center && count > 1) throw UsageError("--center is for one texture; use --at");
  if (options.at && count == 1) throw UsageError("--at is for several textures; use --center");
  if (options.json && !options.screenshot) throw UsageError("--json needs --screenshot");
}

}  // namespace

const char* help_text() { return kHelp; }

Options parse_options(const std::vector<std::string>& arguments) {
  Options options;
  bool flags_ended = false;
  for (auto next = arguments.begin(); next != arguments.end();) {
    const std::string& word = *next++;
    const std::string name = word.substr(0, word.find('='));
    if (word.empty()) throw UsageError("a URL or a file's name is empty");
    if (flags_ended || !word.starts_with('-')) {
      options.locations.push_back(word);
    } else if (word == "--") {
      flags_ended = true;
    } else if (const Switch* flag = find_flag(kSwitches, word)) {
      flag->apply(options);
    } else if (const Setting* setting = find_flag(kSettings, name)) {
      if (name == word && next == arguments.end()) throw UsageError(name + " needs a value");
      setting->apply(options, {name, name == word ? *next++ : word.substr(name.size() + 1)});
    } else {
      throw UsageError("there is no option " + word);
    }
  }
  if (options.action == Options::Action::kView) check_together(options);
  return options;
}

}  // namespace mipstream::viewer

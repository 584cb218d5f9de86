// The command line of mipstream-view.
#pragma once

#include <mipstream/vulkan.h>

#include <array>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace mipstream::viewer {

inline constexpr double kMebibyte = 1 << 20;
inline constexpr double kBytesAMegabit = 1e6 / 8;

struct Options {
  enum class Action : uint8_t { kView, kHelp, kVersion };

  Action action = Action::kView;
  std::vector<std::string> locations;
  std::optional<std::string> screenshot;
  VkExtent2D size = {1280, 720};

  std::optional<double> zoom;
  std::optional<std::array<double, 2>> center;
  std::optional<double> at;
  uint32_t slice = 0;

  mipstream_format format = MIPSTREAM_FORMAT_AUTO;
  double budget_mib = 256;
  double bandwidth_mbit = 0;
  std::optional<std::string> cache_folder;
  std::optional<std::string> ca_file;
  mipstream_decoder decoder = MIPSTREAM_DECODER_AUTO;
  double timeout_seconds = 60;

  bool overlay = false;
  std::optional<bool> panel;
  bool json = false;
  bool validate = false;
};

struct UsageError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Throws UsageError.
Options parse_options(const std::vector<std::string>& arguments);
const char* help_text();

}  // namespace mipstream::viewer

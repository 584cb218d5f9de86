#include "server/sources/readers/vips_support.h"

#include <sstream>
#include <utility>

namespace mipstream::sources {

namespace {

// libvips passes on libpng's errors only as warnings.
thread_local std::string last_warning;

void note_warning(const gchar* /*domain*/, GLogLevelFlags level, const gchar* text,
                  gpointer /*unused*/) {
  if ((level & G_LOG_LEVEL_WARNING) != 0 && !std::string_view(text).starts_with("error in tile")) {
    last_warning = text;
  }
}

}  // namespace

Status start_vips() {
  static const bool started = [] {
    // A warning that matters becomes an error, through fail_on.
    g_log_set_handler("VIPS", static_cast<GLogLevelFlags>(G_LOG_LEVEL_WARNING | G_LOG_LEVEL_INFO),
                      note_warning, nullptr);
    if (VIPS_INIT("mipstream") != 0) return false;
    // Its cache would keep whole images alive, and our callers bring the threads.
    vips_cache_set_max(0);
    vips_concurrency_set(1);
    return true;
  }();
  if (started) return {};
  return Error{ErrorCode::kIo, "libvips did not start: " + take_vips_error()};
}

std::string take_vips_error() {
  const std::unique_ptr<char, void (*)(void*)> copy(vips_error_buffer_copy(), g_free);
  const std::string warning = std::exchange(last_warning, {});
  std::istringstream lines(copy.get());
  for (std::string line; std::getline(lines, line);) {
    if (line.ends_with("libpng read error") && !warning.empty()) break;
    // This is only libheif finding the end of a file.
    if (line.find("bad seek to") == std::string::npos) return line;
  }
  return warning.empty() ? "no cause given" : warning;
}

}  // namespace mipstream::sources

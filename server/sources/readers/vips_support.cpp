#include "server/sources/readers/vips_support.h"

namespace mipstream::sources {

Status start_vips() {
  static const bool started = [] {
    // A warning that matters becomes an error, through fail_on.
    g_log_set_handler(
        "VIPS", static_cast<GLogLevelFlags>(G_LOG_LEVEL_WARNING | G_LOG_LEVEL_INFO),
        [](const gchar*, GLogLevelFlags, const gchar*, gpointer) {}, nullptr);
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
  const std::string text = copy.get();
  return text.empty() ? "no cause given" : text.substr(0, text.find('\n'));
}

}  // namespace mipstream::sources

// The server's log, on standard error.
#pragma once

#include <cstdint>
#include <string_view>

namespace mipstream::server {

enum class LogLevel : uint8_t { kDebug, kInfo, kWarning, kError };

void set_log_level(LogLevel least);
bool is_logged(LogLevel level);
// Control characters are masked, so a request cannot forge a line.
void log(LogLevel level, std::string_view message);

}  // namespace mipstream::server

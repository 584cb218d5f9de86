#pragma once

#include <functional>
#include <string>

#include "server/library/config.h"

namespace mipstream::server {

struct Address {
  std::string host;
  uint16_t port = 0;
};

// "HOST:PORT", with an IPv6 host in brackets.
Result<Address> parse_address(const std::string& text);

// Serves until SIGINT or SIGTERM, and then lets the replies that are under way end. `listening`
// gets the URL of the bound address, once requests will be answered.
Status serve(const Config& config, const std::function<void(const std::string& url)>& listening);

}  // namespace mipstream::server

// What each route answers, free of sockets. proto/protocol.md is the spec.
#pragma once

#include <atomic>
#include <string_view>

#include "server/library/library.h"

namespace mipstream::server {

// What all connections share.
struct Services {
  Metrics metrics;
  Library* library = nullptr;
  std::atomic<bool> draining = false;
  std::atomic<int> open_requests = 0;
};

// A GET or a HEAD.
struct Request {
  std::string_view target;
  std::string_view if_none_match;
};

struct Reply {
  unsigned status = 200;
  std::string headers;  // whole lines
  std::vector<SharedBytes> body;
};

// One line, which no cache keeps.
Reply text_reply(unsigned status, std::string_view line);

// A source that cannot be served is the operator's business; a wrong URL is not.
LogLevel level_for_status(unsigned status);

// `send` runs once, within the call or later on any thread.
void route(const Request& request, Services& services, std::function<void(Reply)> send);

}  // namespace mipstream::server

// One HTTP GET and its reply, and what carries them: our sockets, or the host's own stack.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "client/net/network.h"

namespace mipstream::client {

// No reply that the client asks for is larger. A host that ignores Range may send one that is.
inline constexpr uint64_t kMaxReplyBytes = 64 << 20;

using Headers = std::vector<std::pair<std::string, std::string>>;

bool same_header_name(std::string_view a, std::string_view b);
// Empty if there is none.
std::string_view find_header(const Headers& headers, std::string_view name);

struct HttpRequest {
  Url url;
  Headers headers;
};

struct HttpReply {
  unsigned status = 0;
  Headers headers;
  Bytes body;
};

// Work under way. Dropping the last copy abandons it, and its callback is then never called. No
// callback is called before the function that started the work has returned.
using Pending = std::shared_ptr<void>;

using ReplyHandler = std::function<void(Result<HttpReply>)>;

class HttpCarrier {
 public:
  virtual ~HttpCarrier() = default;
  [[nodiscard]] virtual Pending get(const HttpRequest& request, ReplyHandler done) = 0;
};

// HTTP/1.1 over the network's sockets, which it keeps alive between requests.
std::unique_ptr<HttpCarrier> make_socket_carrier(Network& network);

}  // namespace mipstream::client

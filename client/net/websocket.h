// A WebSocket that carries binary messages, on the network's thread.
#pragma once

#include "client/net/http.h"

namespace mipstream::client {

// Destroying it closes the connection, and no callback follows.
class WebSocket {
 public:
  struct Callbacks {
    std::function<void()> opened;
    std::function<void(ByteSpan)> message;
    // The last call. `refusal` has a status if the server answered the upgrade with plain HTTP.
    std::function<void(const Error& error, const HttpReply& refusal)> closed;
  };

  static std::unique_ptr<WebSocket> connect(Network& network, const HttpRequest& request,
                                            Callbacks callbacks);
  virtual ~WebSocket() = default;

  // Only once it has opened.
  virtual void send(Bytes message) = 0;
  // See Socket::expect_reply.
  virtual void expect_reply(bool expected) = 0;
};

}  // namespace mipstream::client

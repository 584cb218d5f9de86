// transport.h: hands HTTP requests to the host, and its answers back to the network's thread.
#pragma once

#include <mipstream/transport.h>

#include <map>

#include "client/net/http.h"

namespace mipstream::client {

class HostCarrier final : public HttpCarrier {
 public:
  HostCarrier(Network& network, const mipstream_transport& host, mipstream_client* client)
      : network_(network), host_(host), client_(client) {}

  Pending get(const HttpRequest& request, ReplyHandler done) override;
  // Any thread.
  void respond(uint64_t request, const mipstream_response& response);

 private:
  struct Request;

  Network& network_;
  mipstream_transport host_;
  mipstream_client* client_;
  uint64_t last_request_ = 0;
  std::map<uint64_t, std::weak_ptr<Request>> unanswered_;
};

}  // namespace mipstream::client

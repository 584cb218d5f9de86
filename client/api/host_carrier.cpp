#include "client/api/host_carrier.h"

#include "client/api/client.h"
#include "client/transport/fetcher.h"
#include "common/container/hash.h"

namespace mipstream::client {

struct HostCarrier::Request {
  Request(HostCarrier& owner, ReplyHandler handler)
      : carrier(owner), id(++owner.last_request_), done(std::move(handler)) {}
  ~Request() {
    if (carrier.unanswered_.erase(id) > 0 && carrier.host_.cancel != nullptr) {
      carrier.host_.cancel(carrier.host_.user, id);
    }
  }

  HostCarrier& carrier;
  uint64_t id;
  ReplyHandler done;
};

Pending HostCarrier::get(const HttpRequest& request, ReplyHandler done) {
  auto pending = std::make_shared<Request>(*this, std::move(done));
  unanswered_[pending->id] = pending;
  std::vector<mipstream_header> headers;
  for (const auto& [name, value] : request.headers)
    headers.push_back({name.c_str(), value.c_str()});
  host_.get(host_.user, client_, pending->id, request.url.text().c_str(), headers.data(),
            headers.size());
  return pending;
}

void HostCarrier::respond(uint64_t request, const mipstream_response& response) {
  auto reply = std::make_shared<HttpReply>(HttpReply{response.status});
  append(reply->body, {static_cast<const uint8_t*>(response.body), response.body_bytes});
  for (const mipstream_header& header : std::span(response.headers, response.header_count)) {
    // A stack that lets a compressed reply through has unpacked it.
    if (same_header_name(header.name, "Content-Encoding")) continue;
    reply->headers.emplace_back(header.name, header.value);
  }
  const auto deliver = [this, request, reply] {
    const auto node = unanswered_.extract(request);
    const std::shared_ptr<Request> pending = node.empty() ? nullptr : node.mapped().lock();
    if (!pending) return;
    if (reply->status != 0) return pending->done(std::move(*reply));
    pending->done(Error{ErrorCode::kUnavailable, "the host's transport got no reply: " +
                                                     printable_cause(text_of(reply->body))});
  };
  network_.post([this, deliver, bytes = reply->body.size()] { network_.receive(bytes, deliver); });
}

}  // namespace mipstream::client

void mipstream_respond(mipstream_client* client, uint64_t request,
                       const mipstream_response* given) {
  using namespace mipstream::client;
  guarded([&]() -> mipstream::Status {
    if (client == nullptr || client->carrier == nullptr)
      return invalid("the client has no transport");
    MIPSTREAM_ASSIGN(const mipstream_response response, read_struct(given));
    client->carrier->respond(request, response);
    return {};
  });
}

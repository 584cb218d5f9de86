// Gets one range of a URL or a local file: credentials, redirects, and what a status means.
#pragma once

#include <atomic>
#include <filesystem>

#include "client/transport/credentials.h"

namespace mipstream::client {

struct Fault {
  Error error;
  Seconds retry_after{0};  // as the server asked
  bool unanswered = false;
};

struct Fetched {
  std::optional<Fault> fault;
  // Shorter than the range if the file ends inside it.
  Bytes bytes;
  // The reply is the whole resource, whatever range was asked for.
  bool whole = false;
};

// Doubles from a tenth of a second to eight, with jitter so that clients do not return together.
Seconds backoff(unsigned faults);
// For a reply that is no success.
Fault fault_of(const HttpReply& reply);
// Text from a peer, made safe for a terminal or a log.
std::string printable_cause(std::string_view text);

class Fetcher {
 public:
  using Handler = std::function<void(Fetched)>;

  Fetcher(Network& network, HttpCarrier& carrier, const Credentials& credentials)
      : network_(network), carrier_(carrier), credentials_(credentials) {}

  [[nodiscard]] Pending get(const Url& url, std::optional<container::ByteRange> range,
                            bool bypass_caches, Handler done);
  [[nodiscard]] Pending read(const std::filesystem::path& file, container::ByteRange range,
                             Handler done);

  Headers headers_for(const Url& url) const { return credentials_.headers_for(url); }
  void count_request() { ++requests_; }
  // Any thread.
  uint64_t requests() const { return requests_; }

 private:
  struct Get;
  void send(const std::shared_ptr<Get>& get);
  void on_reply(const std::shared_ptr<Get>& get, Result<HttpReply> reply);

  Network& network_;
  HttpCarrier& carrier_;
  const Credentials& credentials_;
  std::atomic<uint64_t> requests_ = 0;
};

}  // namespace mipstream::client

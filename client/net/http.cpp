#include "client/net/http.h"

#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/vector_body.hpp>
#include <map>

namespace mipstream::client {
namespace {

namespace http = boost::beast::http;

constexpr size_t kReadBytes = 64 << 10;
constexpr size_t kMaxHeaderBytes = 64 << 10;
constexpr size_t kMaxIdleSockets = 8;
// Reading this much of an abandoned reply is cheaper than a new connection.
constexpr uint64_t kMaxDrainBytes = 16 << 10;

using IdleSockets = std::vector<std::shared_ptr<Socket>>;

Bytes serialise(const HttpRequest& request) {
  std::string text = "GET " + request.url.target() + " HTTP/1.1\r\n";
  if (find_header(request.headers, "Host").empty()) {
    text += "Host: " + request.url.origin.authority() + "\r\n";
  }
  for (const auto& [name, value] : request.headers) {
    text.append(name).append(": ").append(value).append("\r\n");
  }
  text += "\r\n";
  return {text.begin(), text.end()};
}

// One request, from finding a socket to handing it back. Its pending I/O keeps it alive.
class Exchange : public std::enable_shared_from_this<Exchange> {
 public:
  Exchange(Network& network, IdleSockets& idle, const HttpRequest& request,
           std::weak_ptr<ReplyHandler> done)
      : network_(network),
        idle_(idle),
        origin_(request.url.origin),
        request_(serialise(request)),
        done_(std::move(done)) {}

  void start() {
    if (idle_.empty()) return connect();
    socket_ = std::move(idle_.back());
    idle_.pop_back();
    may_be_stale_ = true;
    send();
  }

 private:
  void connect() {
    may_be_stale_ = false;
    socket_ = network_.make_socket();
    socket_->connect(origin_, [self = shared_from_this()](const Status& status) {
      if (!status.ok()) return self->fail(status.error());
      if (self->done_.expired()) return self->park_socket();
      self->send();
    });
  }

  void send() {
    sent_at_ = Clock::now();
    reset_parser();
    socket_->write(request_, [self = shared_from_this()](const Status& status) {
      if (!status.ok()) return self->fail(status.error());
      self->read();
    });
  }

  void reset_parser() {
    parser_.emplace();
    parser_->header_limit(kMaxHeaderBytes);
    parser_->body_limit(kMaxReplyBytes);
  }

  void read() {
    const size_t held = unparsed_.size();
    unparsed_.resize(held + kReadBytes);
    socket_->read(std::span(unparsed_).subspan(held),
                  [self = shared_from_this(), held](const Result<size_t>& count) {
                    self->unparsed_.resize(held + (count.ok() ? *count : 0));
                    if (!count.ok()) return self->fail(count.error());
                    const Status status = *count == 0 ? self->parse_end() : self->parse();
                    if (!status.ok()) return self->fail(status.error());
                    self->proceed();
                  });
  }

  Status parse() {
    may_be_stale_ = false;
    size_t used = 0;
    boost::system::error_code error;
    while (!error && used < unparsed_.size() && !parser_->is_done()) {
      used += parser_->put(boost::asio::buffer(unparsed_) + used, error);
      // Skips interim replies, such as 103 Early Hints.
      if (parser_->is_done() && parser_->get().result_int() / 100 == 1) reset_parser();
    }
    unparsed_.erase(unparsed_.begin(), unparsed_.begin() + static_cast<ptrdiff_t>(used));
    if (error == http::error::body_limit) {
      return Error{ErrorCode::kTooLarge,
                   "the reply is over " + std::to_string(kMaxReplyBytes >> 20) + " MiB"};
    }
    if ((error && error != http::error::need_more) || unparsed_.size() > kMaxHeaderBytes) {
      return Error{ErrorCode::kUnavailable, "the reply is not HTTP: " + error.message()};
    }
    return {};
  }

  Status parse_end() {
    boost::system::error_code error;
    if (parser_->is_header_done()) parser_->put_eof(error);
    if (!error && parser_->is_done()) return {};
    return Error{ErrorCode::kUnavailable,
                 origin_.authority() + " closed the connection before the end of its reply"};
  }

  void proceed() {
    if (!parser_->is_done()) {
      const bool nearly_done = parser_->is_header_done() &&
                               parser_->content_length_remaining().value_or(~0ULL) < kMaxDrainBytes;
      return done_.expired() && !nearly_done ? socket_->close() : read();
    }
    if (parser_->keep_alive() && unparsed_.empty()) park_socket();
    HttpReply reply{parser_->get().result_int(), {}, std::move(parser_->get().body())};
    for (const auto& field : parser_->get()) {
      reply.headers.emplace_back(field.name_string(), field.value());
    }
    if (const auto done = done_.lock()) (*done)(std::move(reply));
  }

  void park_socket() {
    if (idle_.size() < kMaxIdleSockets) idle_.push_back(std::move(socket_));
  }

  void fail(const Error& error) {
    socket_->close();
    const auto done = done_.lock();
    if (!done) return;
    // A server may close an idle connection at any time. That is no fault, so it costs no retry.
    if (may_be_stale_ && Clock::now() - sent_at_ < std::chrono::seconds(1)) return connect();
    (*done)(error);
  }

  Network& network_;
  IdleSockets& idle_;
  Origin origin_;
  Bytes request_;
  std::weak_ptr<ReplyHandler> done_;
  std::shared_ptr<Socket> socket_;
  bool may_be_stale_ = false;
  Clock::time_point sent_at_;
  std::optional<http::response_parser<http::vector_body<uint8_t>>> parser_;
  Bytes unparsed_;
};

class SocketCarrier final : public HttpCarrier {
 public:
  explicit SocketCarrier(Network& network) : network_(network) {}

  Pending get(const HttpRequest& request, ReplyHandler done) override {
    auto handler = std::make_shared<ReplyHandler>(std::move(done));
    std::make_shared<Exchange>(network_, idle_[request.url.origin], request, handler)->start();
    return handler;
  }

 private:
  Network& network_;
  std::map<Origin, IdleSockets> idle_;
};

}  // namespace

bool same_header_name(std::string_view a, std::string_view b) {
  return boost::beast::iequals({a.data(), a.size()}, {b.data(), b.size()});
}

std::string_view find_header(const Headers& headers, std::string_view name) {
  for (const auto& [candidate, value] : headers) {
    if (same_header_name(candidate, name)) return value;
  }
  return {};
}

std::unique_ptr<HttpCarrier> make_socket_carrier(Network& network) {
  return std::make_unique<SocketCarrier>(network);
}

}  // namespace mipstream::client

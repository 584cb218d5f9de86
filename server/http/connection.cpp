#include "server/http/connection.h"

#include <boost/asio/dispatch.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/websocket/rfc6455.hpp>
#include <ctime>

#include "proto/routes.h"

namespace mipstream::server {
namespace {

namespace beast = boost::beast;
namespace http = beast::http;
using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;
using boost::system::error_code;

// For a whole request to arrive, and between two steps of a reply.
constexpr auto kIdleTime = 60s;
constexpr auto kLingerTime = 2s;
constexpr uint32_t kMaxHeaderBytes = 16 << 10;

const std::string& http_date() {
  thread_local std::time_t made = 0;
  thread_local std::string text;
  if (const std::time_t now = std::time(nullptr); now != made) {
    made = now;
    std::tm parts = {};
    text.resize(32);
    text.resize(
        std::strftime(text.data(), text.size(), "%a, %d %b %Y %T GMT", gmtime_r(&now, &parts)));
  }
  return text;
}

// One request at a time, so pipelined ones are answered in order.
class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(Socket socket, Services& services)
      : socket_(std::move(socket)),
        loop_(socket_.get_executor()),
        timer_(loop_),
        services_(services) {
    services_.metrics.add(Metrics::kConnections, 1);
    error_code ignored;
    socket_.set_option(tcp::no_delay(true), ignored);
  }

  ~Connection() {
    services_.metrics.add(Metrics::kConnections, -1);
    set_busy(false);
  }

  void start() {
    read();
    watch();
  }

 private:
  // One timer serves every deadline, so that a request costs no system call for it.
  void watch() {
    timer_.expires_at(std::min(deadline_, Clock::now() + kIdleTime));
    timer_.async_wait([weak = weak_from_this()](error_code cancelled) {
      const auto self = weak.lock();
      if (!self || cancelled) return;
      if (Clock::now() < self->deadline_) return self->watch();
      self->socket_.close(cancelled);
    });
  }

  void set_busy(bool busy) {
    services_.open_requests += int{busy} - int{std::exchange(busy_, busy)};
  }

  void read() {
    deadline_ = Clock::now() + kIdleTime;
    parser_.emplace();
    parser_->header_limit(kMaxHeaderBytes);
    http::async_read_header(
        socket_, buffer_, *parser_,
        [self = shared_from_this()](error_code error, size_t) { self->on_request(error); });
  }

  void on_request(error_code error) {
    const bool malformed =
        error.category() == make_error_code(http::error::bad_method).category() &&
        error != http::error::end_of_stream && error != http::error::partial_message;
    if (error && !malformed) return;
    set_busy(true);
    started_ = Clock::now();
    deadline_ = Clock::time_point::max();
    const http::request<http::empty_body>& request = parser_->get();
    // No route takes a body, and one that is left unread would pass for the next request.
    keep_alive_ = !error && parser_->is_done() && request.keep_alive();
    if (error) {
      return reply(text_reply(error == http::error::header_limit ? 431 : 400,
                              "malformed request: " + error.message()));
    }
    if (request.method() != http::verb::get && request.method() != http::verb::head) {
      Reply refusal = text_reply(405, "only GET and HEAD are allowed");
      refusal.headers += "Allow: GET, HEAD\r\n";
      return reply(std::move(refusal));
    }
    if (path() == proto::kSessionRoute && beast::websocket::is_upgrade(request)) return upgrade();
    route({request.target(), request[http::field::if_none_match]}, services_,
          [self = shared_from_this()](Reply made) {
            asio::dispatch(self->loop_, [self, made = std::move(made)]() mutable {
              self->reply(std::move(made));
            });
          });
  }

  // Without the query, which may hold a credential.
  std::string_view path() const {
    const std::string_view target = parser_->get().target();
    return target.substr(0, target.find('?'));
  }

  void upgrade() {
    const http::request<http::empty_body>& request = parser_->get();
    // Browsers let any page open a WebSocket to any host, even one on the user's own machine.
    const std::string_view origin = request[http::field::origin];
    if (!origin.empty() && !origin.ends_with("://" + std::string(request[http::field::host]))) {
      return reply(text_reply(403, "a page of another origin cannot open a session"));
    }
    std::string text = "GET " + std::string(proto::kSessionRoute) + " HTTP/1.1\r\n";
    for (const auto& field : request) {
      text.append(field.name_string()).append(": ").append(field.value()).append("\r\n");
    }
    text.append("\r\n").append(static_cast<const char*>(buffer_.cdata().data()), buffer_.size());
    serve_session(std::move(socket_), std::move(text), services_);
  }

  void reply(Reply made) {
    reply_ = std::move(made);
    keep_alive_ = keep_alive_ && !services_.draining;
    size_t body_bytes = 0;
    for (const SharedBytes& part : reply_.body) body_bytes += part->size();

    header_ = "HTTP/1.1 " + std::to_string(reply_.status) + " ";
    header_.append(http::obsolete_reason(static_cast<http::status>(reply_.status)));
    header_.append("\r\nDate: ").append(http_date()).append("\r\n").append(reply_.headers);
    if (reply_.status != 304) header_ += "Content-Length: " + std::to_string(body_bytes) + "\r\n";
    if (!keep_alive_) header_ += "Connection: close\r\n";
    if (keep_alive_ && parser_->get().version() < 11) header_ += "Connection: keep-alive\r\n";
    header_ += "\r\n";

    std::vector<asio::const_buffer> buffers = {asio::buffer(header_)};
    if (parser_->get().method() != http::verb::head) {
      for (const SharedBytes& part : reply_.body) buffers.emplace_back(asio::buffer(*part));
      services_.metrics.add(Metrics::kSentBytes, body_bytes);
    }
    record(body_bytes);
    const auto on_progress = [this](error_code error, size_t) -> size_t {
      deadline_ = Clock::now() + kIdleTime;
      return error ? 0 : 1 << 20;
    };
    asio::async_write(
        socket_, buffers, on_progress,
        [self = shared_from_this()](error_code error, size_t) { self->on_sent(error); });
  }

  void record(size_t body_bytes) {
    const std::chrono::duration<double> time = Clock::now() - started_;
    services_.metrics.record_reply(reply_.status, time.count());
    const unsigned status = reply_.status;
    const LogLevel level = level_for_status(status);
    if (!is_logged(level)) return;
    std::string line = std::to_string(status) + " " + std::string(path());
    if (status >= 400) {
      line.append(": ").append(reply_.body[0]->begin(), reply_.body[0]->end() - 1);
    } else {
      line += " " + std::to_string(body_bytes) + " bytes " +
              std::to_string(static_cast<int>(time.count() * 1000)) + " ms";
    }
    log(level, line);
  }

  void on_sent(error_code error) {
    set_busy(false);
    reply_ = {};
    if (error) return;
    if (keep_alive_) return read();
    socket_.shutdown(Socket::shutdown_send, error);
    deadline_ = Clock::now() + kLingerTime;
    watch();
    discard_input();
  }

  // Closing with input unread resets the connection, which can destroy the reply on its way.
  void discard_input() {
    buffer_.clear();
    socket_.async_read_some(buffer_.prepare(4096),
                            [self = shared_from_this()](error_code error, size_t) {
                              if (!error) self->discard_input();
                            });
  }

  Socket socket_;
  const asio::io_context::executor_type loop_;
  asio::steady_timer timer_;
  Services& services_;
  beast::flat_buffer buffer_;
  std::optional<http::request_parser<http::empty_body>> parser_;
  Reply reply_;
  std::string header_;
  Clock::time_point started_;
  Clock::time_point deadline_;
  bool keep_alive_ = false;
  bool busy_ = false;
};

}  // namespace

void serve_http(Socket socket, Services& services) {
  std::make_shared<Connection>(std::move(socket), services)->start();
}

}  // namespace mipstream::server

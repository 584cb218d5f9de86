#include "client/net/websocket.h"

#include <boost/asio/io_context.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/websocket/stream.hpp>
#include <deque>

#include "common/core/limits.h"

namespace mipstream::client {
namespace {

namespace asio = boost::asio;
namespace beast = boost::beast;
using boost::system::error_code;

constexpr size_t kMaxMessageBytes = 2 * size_t{kMaxChunkBytes};
constexpr size_t kReadBytes = 64 << 10;

// Presents a Socket to Beast, so that one copy of its templates serves both TCP and TLS.
class SocketStream {
 public:
  using executor_type = asio::io_context::executor_type;

  explicit SocketStream(Network& network)
      : executor_(network.context().get_executor()), socket_(network.make_socket()) {}

  executor_type get_executor() const { return executor_; }
  Socket& socket() { return *socket_; }
  // What the socket said, which is more than an error_code can.
  const std::optional<Error>& failure() const { return failure_; }

  template <typename Buffers, typename Handler>
  void async_read_some(const Buffers& buffers, Handler handler) {
    const asio::mutable_buffer first = beast::buffers_front(buffers);
    socket_->read({static_cast<uint8_t*>(first.data()), first.size()},
                  [this, done = share(std::move(handler))](const Result<size_t>& count) {
                    if (!count.ok()) return (*done)(fail(count.error()), 0);
                    (*done)(*count == 0 ? error_code(asio::error::eof) : error_code(), *count);
                  });
  }

  template <typename Buffers, typename Handler>
  void async_write_some(const Buffers& buffers, Handler handler) {
    Bytes bytes(asio::buffer_size(buffers));
    const size_t count = asio::buffer_copy(asio::buffer(bytes), buffers);
    socket_->write(std::move(bytes),
                   [this, count, done = share(std::move(handler))](const Status& status) {
                     if (!status.ok()) return (*done)(fail(status.error()), 0);
                     (*done)(error_code(), count);
                   });
  }

  template <typename Handler>
  friend void async_teardown(beast::role_type /*role*/, SocketStream& stream, Handler&& handler) {
    stream.socket().close();
    asio::post(stream.executor_,
               beast::bind_front_handler(std::forward<Handler>(handler), error_code()));
  }
  friend void beast_close_socket(SocketStream& stream) { stream.socket().close(); }

 private:
  // Beast's handlers only move, and std::function copies.
  template <typename Handler>
  static std::shared_ptr<Handler> share(Handler handler) {
    return std::make_shared<Handler>(std::move(handler));
  }

  error_code fail(const Error& error) {
    if (!failure_) failure_ = error;
    return asio::error::connection_aborted;
  }

  executor_type executor_;
  std::shared_ptr<Socket> socket_;
  std::optional<Error> failure_;
};

// Lives for as long as its I/O is pending, which can be after its owner has let go.
class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(Network& network, HttpRequest request, WebSocket::Callbacks callbacks)
      : stream_(network), request_(std::move(request)), callbacks_(std::move(callbacks)) {}

  Socket& socket() { return stream_.next_layer().socket(); }

  void connect() {
    socket().connect(request_.url.origin, [self = shared_from_this()](const Status& status) {
      if (!status.ok()) return self->report(status.error());
      self->upgrade();
    });
  }

  void send(Bytes message) {
    outbox_.push_back(std::move(message));
    if (outbox_.size() == 1) write();
  }

  void close() {
    closed_ = true;
    socket().close();
  }

 private:
  void upgrade() {
    stream_.binary(true);
    stream_.auto_fragment(false);
    stream_.read_message_max(kMaxMessageBytes);
    stream_.set_option(beast::websocket::stream_base::decorator(
        [headers = request_.headers](beast::websocket::request_type& request) {
          for (const auto& [name, value] : headers) request.set(name, value);
        }));
    stream_.async_handshake(reply_, request_.url.origin.authority(), request_.url.target(),
                            [self = shared_from_this()](error_code error) {
                              if (error || self->closed_) return self->fail_upgrade(error);
                              self->callbacks_.opened();
                              self->read();
                            });
  }

  void read() {
    inbox_.reserve(kReadBytes);
    stream_.async_read(inbox_, [self = shared_from_this()](error_code error, size_t count) {
      if (error || self->closed_) return self->report(self->explain(error));
      self->callbacks_.message({static_cast<const uint8_t*>(self->inbox_.data().data()), count});
      self->inbox_.clear();
      self->read();
    });
  }

  void write() {
    stream_.async_write(asio::buffer(outbox_.front()),
                        [self = shared_from_this()](error_code error, size_t) {
                          if (error) return self->report(self->explain(error));
                          self->outbox_.pop_front();
                          if (!self->outbox_.empty()) self->write();
                        });
  }

  Error explain(error_code error) {
    return stream_.next_layer().failure().value_or(Error{
        ErrorCode::kUnavailable,
        "the session with " + request_.url.origin.authority() + " ended: " + error.message()});
  }

  void fail_upgrade(error_code error) {
    HttpReply refusal;
    if (error == beast::websocket::condition::handshake_failed) {
      refusal.status = reply_.result_int();
      for (const auto& field : reply_) {
        refusal.headers.emplace_back(field.name_string(), field.value());
      }
    }
    report(explain(error), refusal);
  }

  void report(const Error& error, const HttpReply& refusal = {}) {
    if (closed_) return;
    close();
    callbacks_.closed(error, refusal);
  }

  beast::websocket::stream<SocketStream, /*deflateSupported=*/false> stream_;
  HttpRequest request_;
  WebSocket::Callbacks callbacks_;
  beast::websocket::response_type reply_;
  beast::flat_buffer inbox_;
  std::deque<Bytes> outbox_;
  bool closed_ = false;
};

class OwnedConnection final : public WebSocket {
 public:
  explicit OwnedConnection(std::shared_ptr<Connection> connection)
      : connection_(std::move(connection)) {}
  ~OwnedConnection() override { connection_->close(); }

  void send(Bytes message) override { connection_->send(std::move(message)); }
  void expect_reply(bool expected) override { connection_->socket().expect_reply(expected); }

 private:
  std::shared_ptr<Connection> connection_;
};

}  // namespace

std::unique_ptr<WebSocket> WebSocket::connect(Network& network, const HttpRequest& request,
                                              Callbacks callbacks) {
  auto connection = std::make_shared<Connection>(network, request, std::move(callbacks));
  connection->connect();
  return std::make_unique<OwnedConnection>(std::move(connection));
}

}  // namespace mipstream::client

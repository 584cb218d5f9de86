#include <netinet/tcp.h>

#include <boost/asio/post.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/websocket/stream.hpp>

#include "server/http/connection.h"
#include "server/http/session.h"

namespace mipstream::server {
namespace {

namespace beast = boost::beast;
namespace websocket = beast::websocket;
using namespace std::chrono_literals;
using boost::system::error_code;

// What the kernel may hold unsent. More would sit ahead of whatever becomes urgent.
constexpr int kUnsentBytes = 8 << 10;
constexpr size_t kKeptBufferBytes = 8 << 10;

class SessionSocket : public std::enable_shared_from_this<SessionSocket> {
 public:
  SessionSocket(Socket socket, Services& services)
      : stream_(std::move(socket)), services_(services) {
    services_.metrics.add(Metrics::kSessions, 1);
  }
  ~SessionSocket() { services_.metrics.add(Metrics::kSessions, -1); }

  void start(std::string upgrade) {
    setsockopt(stream_.next_layer().native_handle(), IPPROTO_TCP, TCP_NOTSENT_LOWAT, &kUnsentBytes,
               sizeof kUnsentBytes);
    // A silent peer is pinged half way, and dropped at the end.
    stream_.set_option(websocket::stream_base::timeout{30s, 120s, true});
    stream_.read_message_max(proto::kMaxClientMessageBytes);
    stream_.auto_fragment(false);
    stream_.binary(true);

    const auto post = [weak = weak_from_this(),
                       loop = stream_.get_executor()](std::function<void()> work) {
      asio::post(loop, [weak, work = std::move(work)] {
        work();
        if (const auto self = weak.lock()) self->write();
      });
    };
    session_ = std::make_shared<Session>(*services_.library, post);
    upgrade_ = std::move(upgrade);
    stream_.async_accept(asio::buffer(upgrade_), [self = shared_from_this()](error_code error) {
      self->upgrade_ = std::string();
      if (!error) self->read();
    });
  }

 private:
  void read() {
    stream_.async_read(incoming_, [self = shared_from_this()](error_code error, size_t) {
      if (error) {
        self->ended_ = true;
      } else {
        self->on_message();
      }
    });
  }

  void on_message() {
    if (const Status status = take_message(); !status.ok()) return refuse(status.error());
    incoming_.clear();
    if (incoming_.capacity() > kKeptBufferBytes) incoming_.shrink_to_fit();
    read();
    write();
  }

  Status take_message() {
    if (!stream_.got_binary()) return Error{ErrorCode::kCorrupt, "messages must be binary"};
    const ByteSpan bytes(static_cast<const uint8_t*>(incoming_.cdata().data()), incoming_.size());
    MIPSTREAM_ASSIGN(const proto::ClientMessage message, proto::parse_client_message(bytes));
    return session_->receive(message);
  }

  void refuse(const Error& error) {
    ended_ = true;
    log(LogLevel::kDebug, "closing a session: " + error.message);
    const auto code = error.code == ErrorCode::kTooLarge ? websocket::close_code::policy_error
                                                         : websocket::close_code::bad_payload;
    stream_.async_close({code, error.message}, [self = shared_from_this()](error_code) {});
  }

  void write() {
    if (ended_ || !outgoing_.empty()) return;
    outgoing_ = session_->next_message();
    if (outgoing_.empty()) return;
    services_.metrics.add(Metrics::kSessionMessages);
    services_.metrics.add(Metrics::kSentBytes, outgoing_.size());
    stream_.async_write(asio::buffer(outgoing_),
                        [self = shared_from_this()](error_code error, size_t) {
                          self->outgoing_ = Bytes();
                          if (!error) self->write();
                        });
  }

  // Chunks do not deflate, and leaving that out halves the code.
  websocket::stream<Socket, false> stream_;
  Services& services_;
  std::shared_ptr<Session> session_;
  std::string upgrade_;
  beast::flat_buffer incoming_;
  Bytes outgoing_;  // the one message that is being written
  bool ended_ = false;
};

}  // namespace

void serve_session(Socket socket, std::string upgrade, Services& services) {
  std::make_shared<SessionSocket>(std::move(socket), services)->start(std::move(upgrade));
}

}  // namespace mipstream::server

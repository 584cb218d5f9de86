#include "client/net/network.h"

#include <openssl/x509v3.h>

#include <atomic>
#include <boost/asio/connect.hpp>
#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/ssl.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>
#include <optional>
#include <thread>

namespace mipstream::client {
namespace {

namespace asio = boost::asio;
using asio::ip::tcp;
using boost::system::error_code;

class AsioNetwork final : public Network {
 public:
  explicit AsioNetwork(NetworkOptions options) : options_(std::move(options)) {}
  ~AsioNetwork() override { AsioNetwork::stop(); }

  void run() {
    thread_ = std::thread([this] {
      const auto keep_running = asio::make_work_guard(context_);
      context_.run();
    });
  }

  void stop() override {
    context_.stop();
    if (thread_.joinable()) thread_.join();
  }

  void post(std::function<void()> work) override { asio::post(context_, std::move(work)); }
  void set_bandwidth_limit(uint64_t bytes_per_second) override { limit_ = bytes_per_second; }
  uint64_t bytes_received() const override { return received_; }
  asio::io_context& context() override { return context_; }
  std::shared_ptr<Socket> make_socket() override;

  Timer after(Seconds delay, std::function<void()> work) override {
    auto timer = std::make_shared<asio::steady_timer>(
        context_, std::chrono::duration_cast<Clock::duration>(delay));
    timer->async_wait([alive = std::weak_ptr(timer), work = std::move(work)](error_code) {
      if (const auto held = alive.lock()) work();
    });
    return timer;
  }

  void receive(uint64_t bytes, std::function<void()> done) override {
    const uint64_t limit = limit_;
    if (limit == 0) {
      received_ += bytes;
      done();
      return;
    }
    // The slack makes up for late timers, which would otherwise lower the rate.
    constexpr std::chrono::milliseconds kSlack(5);
    const Seconds duration(static_cast<double>(bytes) / static_cast<double>(limit));
    link_free_at_ = std::max(link_free_at_, Clock::now() - kSlack) +
                    std::chrono::duration_cast<Clock::duration>(duration);
    auto timer = std::make_shared<asio::steady_timer>(context_, link_free_at_);
    timer->async_wait([this, timer, bytes, done = std::move(done)](error_code) {
      received_ += bytes;
      done();
    });
  }

  // Under a limit, reads are short so that connections take turns.
  size_t longest_read() const {
    const uint64_t limit = limit_;
    return limit == 0 ? SIZE_MAX : std::max<uint64_t>(512, limit / 100);
  }

  Seconds stall() const { return options_.stall; }

  // Made on first use, since loading the system's authorities takes tens of milliseconds.
  Result<asio::ssl::context*> tls() {
    if (tls_) return &*tls_;
    asio::ssl::context tls(asio::ssl::context::tls_client);
    SSL_CTX_set_min_proto_version(tls.native_handle(), TLS1_2_VERSION);
    tls.set_verify_mode(asio::ssl::verify_peer);
    error_code error;
    if (options_.ca_file.empty()) {
      tls.set_default_verify_paths(error);
    } else {
      tls.load_verify_file(options_.ca_file, error);
    }
    if (error) {
      return Error{ErrorCode::kIo, "cannot load the certificate authorities " + options_.ca_file +
                                       ": " + error.message()};
    }
    return &tls_.emplace(std::move(tls));
  }

 private:
  NetworkOptions options_;
  std::optional<asio::ssl::context> tls_;
  asio::io_context context_{1};
  std::thread thread_;
  std::atomic<uint64_t> limit_ = 0;
  std::atomic<uint64_t> received_ = 0;
  Clock::time_point link_free_at_;
};

class AsioSocket final : public Socket, public std::enable_shared_from_this<AsioSocket> {
 public:
  explicit AsioSocket(AsioNetwork& network)
      : network_(network), resolver_(network.context()), tcp_(network.context()) {}

  void connect(const Origin& origin, std::function<void(Status)> done) override {
    origin_ = origin;
    start_waiting();
    resolver_.async_resolve(origin.host, origin.port, tcp::resolver::numeric_service,
                            [self = shared_from_this(), done](
                                error_code error, const tcp::resolver::results_type& hosts) {
                              if (error || self->closed_)
                                return self->finish_connect(done, "cannot find", error);
                              self->connect_to(hosts, done);
                            });
  }

  void read(std::span<uint8_t> into, std::function<void(Result<size_t>)> done) override {
    start_waiting();
    auto finish = [self = shared_from_this(), done = std::move(done)](error_code error, size_t n) {
      self->stop_waiting();
      // Many servers skip TLS's closing alert. HTTP's lengths and our checksums catch a short body.
      const bool ended = error == asio::error::eof || error == asio::ssl::error::stream_truncated;
      if (error && !ended) return done(self->failure("lost the connection to", error));
      self->network_.receive(n, [done, n] { done(n); });
    };
    const auto buffer = asio::buffer(into.data(), std::min(into.size(), network_.longest_read()));
    if (tls_) return tls_->async_read_some(buffer, std::move(finish));
    tcp_.async_read_some(buffer, std::move(finish));
  }

  void write(Bytes bytes, std::function<void(Status)> done) override {
    writing_ = std::move(bytes);
    auto finish = [self = shared_from_this(), done = std::move(done)](error_code error, size_t) {
      done(error ? self->failure("lost the connection to", error) : Status());
    };
    if (tls_) return asio::async_write(*tls_, asio::buffer(writing_), std::move(finish));
    asio::async_write(tcp_, asio::buffer(writing_), std::move(finish));
  }

  void expect_reply(bool expected) override {
    if (std::exchange(expected_, expected) != expected && waiting_) start_waiting();
  }

  void close() override {
    closed_ = true;
    error_code ignored;
    resolver_.cancel();
    tcp_.close(ignored);
  }

 private:
  // It may own this socket, so it travels in the handlers: as a member it would make a cycle that
  // outlives a stopped network.
  using Connected = std::function<void(Status)>;

  void connect_to(const tcp::resolver::results_type& hosts, const Connected& done) {
    asio::async_connect(tcp_, hosts,
                        [self = shared_from_this(), done](error_code error, const auto&) {
                          if (!error) self->tcp_.set_option(tcp::no_delay(true), error);
                          if (error || !self->origin_.tls)
                            return self->finish_connect(done, "cannot connect to", error);
                          self->shake_hands(done);
                        });
  }

  void shake_hands(const Connected& done) {
    const auto context = network_.tls();
    if (!context.ok()) return done(context.error());
    SSL* ssl = tls_.emplace(tcp_, **context).native_handle();
    X509_VERIFY_PARAM* checks = SSL_get0_param(ssl);
    X509_VERIFY_PARAM_set_hostflags(checks, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
    const char* host = origin_.host.c_str();
    if (X509_VERIFY_PARAM_set1_ip_asc(checks, host) != 1 &&
        (SSL_set1_host(ssl, host) != 1 || SSL_set_tlsext_host_name(ssl, host) != 1)) {
      return finish_connect(done, "cannot verify the name of", asio::error::invalid_argument);
    }
    tls_->async_handshake(asio::ssl::stream_base::client,
                          [self = shared_from_this(), done](error_code error) {
                            self->finish_connect(done, "no TLS connection to", error);
                          });
  }

  void finish_connect(const Connected& done, std::string_view what, error_code error) {
    stop_waiting();
    if (closed_) error = asio::error::operation_aborted;
    done(error ? failure(what, error) : Status());
  }

  Error failure(std::string_view what, error_code error) {
    const std::string peer = origin_.authority();
    if (stalled_) return {ErrorCode::kUnavailable, "timed out waiting for " + peer};
    const long verdict = tls_ ? SSL_get_verify_result(tls_->native_handle()) : X509_V_OK;
    if (verdict != X509_V_OK) {
      return {ErrorCode::kDenied, "the certificate of " + peer + " does not verify: " +
                                      X509_verify_cert_error_string(verdict)};
    }
    return {ErrorCode::kUnavailable, std::string(what) + " " + peer + ": " + error.message()};
  }

  void start_waiting() {
    waiting_ = true;
    stall_timer_.reset();
    if (!expected_) return;
    stall_timer_ = network_.after(network_.stall(), [this] {
      stalled_ = true;
      close();
    });
  }

  void stop_waiting() {
    waiting_ = false;
    stall_timer_.reset();
  }

  AsioNetwork& network_;
  Origin origin_;
  tcp::resolver resolver_;
  tcp::socket tcp_;
  std::optional<asio::ssl::stream<tcp::socket&>> tls_;
  Bytes writing_;
  Timer stall_timer_;
  bool expected_ = true;
  bool waiting_ = false;
  bool stalled_ = false;
  bool closed_ = false;
};

std::shared_ptr<Socket> AsioNetwork::make_socket() { return std::make_shared<AsioSocket>(*this); }

}  // namespace

Result<std::unique_ptr<Network>> Network::start(NetworkOptions options) {
  const bool names_authorities = !options.ca_file.empty();
  auto network = std::make_unique<AsioNetwork>(std::move(options));
  if (names_authorities) MIPSTREAM_TRY(network->tls());
  network->run();
  return std::unique_ptr<Network>(std::move(network));
}

}  // namespace mipstream::client

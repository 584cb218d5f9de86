// The client's I/O thread, with its timers and its TCP and TLS sockets.
//
// Everything here runs on that thread, callbacks included, unless it says "any thread".
#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <span>

#include "client/net/url.h"
#include "common/core/bytes.h"

namespace boost::asio {
class io_context;
}

namespace mipstream::client {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

// A failure worth another try is kUnavailable; a certificate that does not verify is kDenied. One
// read and one write may be pending, and each keeps the socket alive until it completes.
class Socket {
 public:
  virtual ~Socket() = default;

  virtual void connect(const Origin& origin, std::function<void(Status)> done) = 0;
  // Gives 0 at the end of the stream.
  virtual void read(std::span<uint8_t> into, std::function<void(Result<size_t>)> done) = 0;
  virtual void write(Bytes bytes, std::function<void(Status)> done) = 0;
  // Whether silence is a stall, which closes the socket. It is to begin with.
  virtual void expect_reply(bool expected) = 0;
  virtual void close() = 0;
};

// Dropping the last copy of a Timer cancels it.
using Timer = std::shared_ptr<void>;

struct NetworkOptions {
  std::string ca_file;  // empty for the system's authorities
  Seconds stall{15};
};

class Network {
 public:
  static Result<std::unique_ptr<Network>> start(NetworkOptions options);
  virtual ~Network() = default;

  // Any other thread. No callback runs after it returns.
  virtual void stop() = 0;
  // Any thread.
  virtual void post(std::function<void()> work) = 0;
  virtual void set_bandwidth_limit(uint64_t bytes_per_second) = 0;
  virtual uint64_t bytes_received() const = 0;

  [[nodiscard]] virtual Timer after(Seconds delay, std::function<void()> work) = 0;
  // Counts bytes as received, and calls `done` once the bandwidth limit lets them through. Sockets
  // do this by themselves.
  virtual void receive(uint64_t bytes, std::function<void()> done) = 0;
  virtual std::shared_ptr<Socket> make_socket() = 0;
  virtual boost::asio::io_context& context() = 0;
};

}  // namespace mipstream::client

// A slow link between loopback sockets, and the few socket calls that the suite shares.
#pragma once

#include <atomic>
#include <string>
#include <thread>

#include "server/sources/file.h"

namespace mipstream::bench {

using sources::Descriptor;

// Seconds on the steady clock.
double now();

// These two throw if the system refuses.
Descriptor listen_on_loopback(uint16_t& port);
Descriptor connect_on_loopback(uint16_t port);

struct LinkShape {
  double bits_per_second = 0;
  double round_trip = 0;

  double bandwidth_delay_bytes() const { return bits_per_second / 8 * round_trip; }
  std::string name() const;
};

// A TCP relay. All its connections share the rate, in each direction; a byte takes half a round
// trip, and a new connection one whole trip more. Like a router it queues a bandwidth-delay
// product, and then pushes back. It models neither loss nor TCP's slow start.
class ShapedLink {
 public:
  ShapedLink(LinkShape shape, uint16_t server_port);
  ~ShapedLink();

  uint16_t port() const { return port_; }
  std::string url() const { return "http://127.0.0.1:" + std::to_string(port_); }
  // That have come out at the clients' end.
  uint64_t bytes_delivered() const { return delivered_; }

 private:
  void run();

  const LinkShape shape_;
  const uint16_t server_port_;
  uint16_t port_ = 0;
  const Descriptor listener_;
  std::atomic<uint64_t> delivered_ = 0;
  std::atomic<bool> stopping_ = false;
  std::thread relay_;
};

}  // namespace mipstream::bench

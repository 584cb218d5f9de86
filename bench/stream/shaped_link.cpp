#include "bench/stream/shaped_link.h"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <poll.h>

#include <array>
#include <cerrno>
#include <chrono>
#include <cmath>
#include <deque>
#include <list>
#include <system_error>

namespace mipstream::bench {
namespace {

void require(bool succeeded, const char* call) {
  if (!succeeded) throw std::system_error(errno, std::generic_category(), call);
}

// Accepted sockets inherit the option.
Descriptor tcp_socket() {
  Descriptor made(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
  const int on = 1;
  require(setsockopt(made.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) == 0, "socket");
  return made;
}

sockaddr_in loopback(uint16_t port) { return {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}}; }

// One direction of one connection.
struct Pipe {
  struct Packet {
    double due;
    Bytes bytes;  // none for the end of the stream
  };

  // `wire_free` is when this direction will have sent all that it has taken.
  void take(const LinkShape& shape, double& wire_free) {
    const double rate = shape.bits_per_second / 8;
    while (!ended && has_room(shape, wire_free)) {
      // A millisecond's worth, which is as fine as this thread can keep time.
      Bytes bytes(std::max<size_t>(1460, rate / 1000));
      const ssize_t count = recv(from, bytes.data(), bytes.size(), MSG_DONTWAIT);
      if (count < 0 && errno == EAGAIN) return;
      ended = count <= 0;
      bytes.resize(ended ? 0 : count);
      wire_free = std::max(wire_free, now()) + bytes.size() / rate;
      packets.push_back({std::max(wire_free, opens) + shape.round_trip / 2, std::move(bytes)});
    }
  }

  static bool has_room(const LinkShape& shape, double wire_free) {
    return wire_free < now() + shape.round_trip;
  }

  uint64_t deliver() {
    uint64_t sent = 0;
    for (; !packets.empty() && packets.front().due <= now(); packets.pop_front()) {
      Bytes& bytes = packets.front().bytes;
      if (bytes.empty()) shutdown(to, SHUT_WR);
      const ssize_t count = send(to, bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
      if (count < 0 && errno != EAGAIN) continue;
      bytes.erase(bytes.begin(), bytes.begin() + std::max<ssize_t>(count, 0));
      sent += std::max<ssize_t>(count, 0);
      if (!bytes.empty()) break;
    }
    return sent;
  }

  int from;
  int to;
  double opens;  // when the handshake is over
  bool ended = false;
  std::deque<Packet> packets;
};

struct Relayed {
  Descriptor client;
  Descriptor server;
  std::array<Pipe, 2> pipes;  // up, then down
};

}  // namespace

double now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

Descriptor listen_on_loopback(uint16_t& port) {
  Descriptor listener = tcp_socket();
  sockaddr_in address = loopback(0);
  socklen_t size = sizeof address;
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  require(bind(listener.get(), generic, size) == 0 && listen(listener.get(), 64) == 0 &&
              getsockname(listener.get(), generic, &size) == 0,
          "listen");
  port = ntohs(address.sin_port);
  return listener;
}

Descriptor connect_on_loopback(uint16_t port) {
  Descriptor connected = tcp_socket();
  const sockaddr_in address = loopback(port);
  require(
      connect(connected.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0,
      "connect");
  return connected;
}

std::string LinkShape::name() const {
  return std::to_string(std::lround(bits_per_second / 1e6)) + " Mbit/s, " +
         std::to_string(std::lround(round_trip * 1e3)) + " ms";
}

ShapedLink::ShapedLink(LinkShape shape, uint16_t server_port)
    : shape_(shape),
      server_port_(server_port),
      listener_(listen_on_loopback(port_)),
      relay_([this] { run(); }) {}

ShapedLink::~ShapedLink() {
  stopping_ = true;
  relay_.join();
}

void ShapedLink::run() {
  std::list<Relayed> connections;
  std::array<double, 2> wire_free = {};
  while (!stopping_) {
    std::vector<pollfd> watched = {{listener_.get(), POLLIN, 0}};
    bool busy = false;
    for (Relayed& connection : connections) {
      for (size_t way = 0; way < 2; ++way) {
        Pipe& pipe = connection.pipes[way];
        pipe.take(shape_, wire_free[way]);
        delivered_ += pipe.deliver() * way;
        busy = busy || !pipe.packets.empty();
        if (!pipe.ended && Pipe::has_room(shape_, wire_free[way])) {
          watched.push_back({pipe.from, POLLIN, 0});
        }
      }
    }
    // So that each connection is first in turn.
    if (!connections.empty())
      connections.splice(connections.end(), connections, connections.begin());

    const timespec patience = {0, busy ? 500'000 : 50'000'000};
    if (ppoll(watched.data(), watched.size(), &patience, nullptr) > 0 && watched[0].revents != 0) {
      const int client = accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC);
      Descriptor server = connect_on_loopback(server_port_);
      const Pipe up = {client, server.get(), now() + shape_.round_trip};
      const Pipe down = {server.get(), client, 0};
      connections.push_back({Descriptor(client), std::move(server), {up, down}});
    }
  }
}

}  // namespace mipstream::bench

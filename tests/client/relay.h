// Real sockets on loopback that misbehave on cue, and nginx as a host that we did not write.
#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <optional>
#include <thread>

#include "tests/support/programs.h"

namespace mipstream::test {

// Passes TCP connections on to a port, WebSockets included.
class Relay {
 public:
  // Sees the head of each HTTP request, and may edit it. What it returns is sent as the reply.
  using Script = std::function<std::optional<std::string>(std::string& request)>;
  enum class Mishap : uint8_t { kReset, kStall, kFlip };

  explicit Relay(uint16_t upstream);
  ~Relay();

  std::string url(const std::string& target) const;
  void set_script(Script script);
  // Happens once, after this many more bytes have gone to the client.
  void schedule(Mishap mishap, uint64_t after_bytes);
  bool mishap_happened() const;
  // While it is, every connection is reset.
  void set_offline(bool offline) { offline_ = offline; }

  std::vector<std::string> requests() const;
  size_t connections() const { return connections_; }

 private:
  void serve(int client);
  bool pass_request(int client, int server, std::string bytes);
  bool pass_reply(int client, std::string bytes, bool& stalled);

  uint16_t upstream_;
  uint16_t port_ = 0;
  int listener_;
  std::atomic<bool> stopping_ = false;
  std::atomic<bool> offline_ = false;
  std::atomic<size_t> connections_ = 0;
  mutable std::mutex mutex_;
  Script script_;
  std::optional<std::pair<Mishap, uint64_t>> mishap_;
  std::vector<std::string> requests_;
  std::thread acceptor_;
};

std::string http_reply(const std::string& status, const std::string& headers = "",
                       const std::string& body = "");

// Serves `root`: with Range at /, and without at /whole/. With an upstream, /v1/ goes there.
class Nginx {
 public:
  // With `tls`, under a self-signed certificate for "localhost".
  explicit Nginx(const std::filesystem::path& root, bool tls = false, uint16_t upstream = 0);

  uint16_t port() const { return port_; }
  std::string url(const std::string& target, const std::string& host = "127.0.0.1") const;
  std::string certificate() const { return folder_ / "cert.pem"; }

 private:
  TempFolder folder_;
  bool tls_;
  uint16_t port_ = 0;
  std::optional<Process> process_;
};

}  // namespace mipstream::test

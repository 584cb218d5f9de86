#include "tests/client/relay.h"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <unistd.h>

#include <array>
#include <stdexcept>

namespace mipstream::test {
namespace {

constexpr int kPollMilliseconds = 10;
constexpr size_t kLongestHeaders = 1000;

sockaddr_in loopback(uint16_t port) { return {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}}; }

// Sets `port` to a free one.
int bind_any(uint16_t& port) {
  const int socket = ::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  const int on = 1;
  setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  sockaddr_in address = loopback(0);
  socklen_t size = sizeof address;
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  if (bind(socket, generic, size) != 0 || getsockname(socket, generic, &size) != 0) {
    throw std::runtime_error("cannot bind on loopback");
  }
  port = ntohs(address.sin_port);
  return socket;
}

int connect_to(uint16_t port) {
  const int socket = ::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  const int on = 1;
  setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  const sockaddr_in address = loopback(port);
  if (connect(socket, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0)
    return socket;
  close(socket);
  return -1;
}

bool send_all(int socket, const std::string& bytes) {
  return send(socket, bytes.data(), bytes.size(), MSG_NOSIGNAL) ==
         static_cast<ssize_t>(bytes.size());
}

// Empty at the end of the stream.
std::string receive(int socket) {
  std::string bytes(16 << 10, 0);
  bytes.resize(std::max<ssize_t>(0, recv(socket, bytes.data(), bytes.size(), 0)));
  return bytes;
}

}  // namespace

Relay::Relay(uint16_t upstream) : upstream_(upstream), listener_(bind_any(port_)) {
  listen(listener_, 64);
  acceptor_ = std::thread([this] {
    std::vector<std::jthread> threads;
    while (!stopping_) {
      pollfd waiting{listener_, POLLIN};
      if (poll(&waiting, 1, kPollMilliseconds) <= 0) continue;
      ++connections_;
      threads.emplace_back(
          [this, client = accept4(listener_, nullptr, nullptr, SOCK_CLOEXEC)] { serve(client); });
    }
  });
}

Relay::~Relay() {
  stopping_ = true;
  acceptor_.join();
  close(listener_);
}

std::string Relay::url(const std::string& target) const {
  return "http://127.0.0.1:" + std::to_string(port_) + target;
}

void Relay::set_script(Script script) {
  const std::lock_guard lock(mutex_);
  script_ = std::move(script);
}

void Relay::schedule(Mishap mishap, uint64_t after_bytes) {
  const std::lock_guard lock(mutex_);
  mishap_ = {mishap, after_bytes};
}

bool Relay::mishap_happened() const {
  const std::lock_guard lock(mutex_);
  return !mishap_;
}

std::vector<std::string> Relay::requests() const {
  const std::lock_guard lock(mutex_);
  return requests_;
}

void Relay::serve(int client) {
  const int server = connect_to(upstream_);
  bool stalled = false;
  for (bool open = server >= 0; open && !stopping_ && !offline_;) {
    std::array<pollfd, 2> ends = {{{client, POLLIN}, {stalled ? -1 : server, POLLIN}}};
    if (poll(ends.data(), ends.size(), kPollMilliseconds) <= 0 || offline_) continue;
    const bool from_client = ends[0].revents != 0;
    std::string bytes = receive(from_client ? client : server);
    open = !bytes.empty() && (from_client ? pass_request(client, server, std::move(bytes))
                                          : pass_reply(client, std::move(bytes), stalled));
  }
  const linger reset{1, 0};
  setsockopt(client, SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
  close(client);
  if (server >= 0) close(server);
}

bool Relay::pass_request(int client, int server, std::string bytes) {
  std::optional<std::string> reply;
  if (bytes.starts_with("GET ")) {
    const std::lock_guard lock(mutex_);
    requests_.push_back(bytes);
    if (script_) reply = script_(bytes);
  }
  return reply ? send_all(client, *reply) : send_all(server, bytes);
}

bool Relay::pass_reply(int client, std::string bytes, bool& stalled) {
  std::optional<Mishap> mishap;
  if (const std::lock_guard lock(mutex_); mishap_ && mishap_->second >= bytes.size()) {
    mishap_->second -= bytes.size();
  } else if (mishap_ && mishap_->first != Mishap::kFlip) {
    mishap = mishap_->first;
    bytes.resize(mishap_->second);
    mishap_.reset();
  } else if (mishap_ && bytes.size() > kLongestHeaders) {
    // The end of a long read is in a chunk. A flip in a header might change nothing.
    bytes.back() ^= 0x10;
    mishap_.reset();
  }
  stalled = mishap == Mishap::kStall;
  return send_all(client, bytes) && mishap != Mishap::kReset;
}

std::string http_reply(const std::string& status, const std::string& headers,
                       const std::string& body) {
  return "HTTP/1.1 " + status + "\r\nContent-Length: " + std::to_string(body.size()) + "\r\n" +
         headers + "\r\n" + body;
}

Nginx::Nginx(const std::filesystem::path& root, bool tls, uint16_t upstream) : tls_(tls) {
  // Bound and not listening, which keeps the port for nginx.
  const int reservation = bind_any(port_);
  std::string site = "listen 127.0.0.1:" + std::to_string(port_) + (tls ? " ssl;" : ";") +
                     " root \"" + root.string() + "\"; location /whole/ { max_ranges 0; alias \"" +
                     root.string() + "/\"; }\n";
  if (tls) {
    const Outcome made =
        run({"openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
             "-nodes", "-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost",
             "-keyout", folder_ / "key.pem", "-out", certificate()});
    if (made.status != 0) throw std::runtime_error("openssl: " + made.err);
    site += "ssl_certificate cert.pem; ssl_certificate_key key.pem;\n";
  }
  if (upstream != 0) {
    site += "location /v1/ { proxy_pass http://127.0.0.1:" + std::to_string(upstream) +
            "; proxy_http_version 1.1; proxy_set_header Upgrade $http_upgrade;"
            " proxy_set_header Connection $http_connection; }\n";
  }
  std::string temporary;
  for (const char* kind : {"client_body", "proxy", "fastcgi", "uwsgi", "scgi"}) {
    temporary += std::string(kind) + "_temp_path tmp;\n";
  }
  write_file(folder_ / "nginx.conf",
             "daemon off; master_process off; pid nginx.pid; events {}\nhttp { access_log off;\n" +
                 temporary + "server { " + site + "} }\n");
  // It is not on an ordinary user's PATH.
  process_.emplace(std::vector<std::string>{"/usr/sbin/nginx", "-e", "stderr", "-p", folder_.path(),
                                            "-c", "nginx.conf"});
  int probe = -1;
  while ((probe = connect_to(port_)) < 0) {
    if (!process_->running()) throw std::runtime_error("nginx: " + process_->err());
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
  close(probe);
  close(reservation);
}

std::string Nginx::url(const std::string& target, const std::string& host) const {
  return (tls_ ? "https://" : "http://") + host + ":" + std::to_string(port_) + target;
}

}  // namespace mipstream::test

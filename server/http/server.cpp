#include "server/http/server.h"

#include <sys/resource.h>

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>
#include <charconv>
#include <csignal>
#include <deque>

#include "common/core/parallel.h"
#include "server/http/connection.h"

namespace mipstream::server {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr auto kDrainTime = 5s;

void raise_descriptor_limit() {
  rlimit limit = {};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

// A failed allocation ends one connection, and the loop goes on.
void run_loop(asio::io_context& loop) {
  const auto keep_running = asio::make_work_guard(loop);
  while (!loop.stopped()) {
    try {
      loop.run();
    } catch (const std::exception& error) {
      log(LogLevel::kError, std::string("dropped a connection: ") + error.what());
    }
  }
}

// Accepts on the first loop, and deals connections out to all. Each loop has one thread, so a
// connection needs no locks.
class Listener {
 public:
  Listener(std::deque<asio::io_context>& loops, Services& services)
      : loops_(loops),
        services_(services),
        acceptor_(loops[0]),
        signals_(loops[0], SIGINT, SIGTERM),
        retry_timer_(loops[0]),
        drain_timer_(loops[0]) {}

  Result<std::string> listen(const Address& address) {
    boost::system::error_code error;
    tcp::resolver resolver(loops_[0]);
    const auto found = resolver.resolve(address.host, std::to_string(address.port), error);
    tcp::endpoint endpoint;
    if (!error) endpoint = *found.begin();
    if (!error) acceptor_.open(endpoint.protocol(), error);
    if (!error) acceptor_.set_option(tcp::acceptor::reuse_address(true), error);
    if (!error) acceptor_.bind(endpoint, error);
    if (!error) acceptor_.listen(asio::socket_base::max_listen_connections, error);
    if (!error) endpoint = acceptor_.local_endpoint(error);
    if (error) return Error{ErrorCode::kIo, error.message()};

    accept();
    signals_.async_wait([this](auto /*error*/, int /*signal*/) { begin_drain(); });
    const std::string host = endpoint.address().to_string();
    return "http://" + (endpoint.address().is_v6() ? "[" + host + "]" : host) + ":" +
           std::to_string(endpoint.port());
  }

 private:
  void accept() {
    const auto loop = loops_[next_loop_++ % loops_.size()].get_executor();
    acceptor_.async_accept(loop, [this, loop](boost::system::error_code error, Socket socket) {
      if (!acceptor_.is_open()) return;
      if (error) {
        // Most likely out of descriptors, which trying again at once would not mend.
        log(LogLevel::kWarning, "cannot accept a connection: " + error.message());
        retry_timer_.expires_after(100ms);
        retry_timer_.async_wait([this](auto /*error*/) { accept(); });
        return;
      }
      accept();
      asio::post(loop, [this, socket = std::move(socket)]() mutable {
        serve_http(std::move(socket), services_);
      });
    });
  }

  void begin_drain() {
    log(LogLevel::kInfo, "stopping");
    services_.draining = true;
    acceptor_.close();
    signals_.async_wait([this](auto /*error*/, int /*signal*/) { loops_[0].stop(); });
    drain(Clock::now() + kDrainTime);
  }

  void drain(Clock::time_point deadline) {
    if (services_.open_requests == 0 || Clock::now() > deadline) return loops_[0].stop();
    drain_timer_.expires_after(10ms);
    drain_timer_.async_wait([this, deadline](auto /*error*/) { drain(deadline); });
  }

  std::deque<asio::io_context>& loops_;
  Services& services_;
  tcp::acceptor acceptor_;
  asio::signal_set signals_;
  asio::steady_timer retry_timer_;
  asio::steady_timer drain_timer_;
  size_t next_loop_ = 0;
};

}  // namespace

Result<Address> parse_address(const std::string& text) {
  const size_t colon = text.rfind(':');
  Address address = {text.substr(0, colon)};
  if (address.host.starts_with('[') && address.host.ends_with(']')) {
    address.host = address.host.substr(1, address.host.size() - 2);
  }
  const char* end = text.data() + text.size();
  if (colon != std::string::npos && !address.host.empty()) {
    const auto parsed = std::from_chars(text.data() + colon + 1, end, address.port);
    if (parsed.ec == std::errc() && parsed.ptr == end) return address;
  }
  return Error{ErrorCode::kInvalidArgument,
               "'" + text + "' is not HOST:PORT, such as 127.0.0.1:8080 or [::]:8080"};
}

Status serve(const Config& config, const std::function<void(const std::string&)>& listening) {
  MIPSTREAM_ASSIGN(const Address address, parse_address(config.listen));
  set_log_level(config.log_level);
  raise_descriptor_limit();
  // A log that nobody reads any more must not end the server.
  std::signal(SIGPIPE, SIG_IGN);

  // Jobs hold connections, and connections need their loop, so the library must go first.
  Services services;
  std::deque<asio::io_context> loops;
  MIPSTREAM_ASSIGN(const auto library, Library::open(config, services.metrics));
  services.library = library.get();
  while (loops.size() < std::min(thread_count(0), 16U)) loops.emplace_back(1);

  Listener listener(loops, services);
  const Result<std::string> url = listener.listen(address);
  if (!url.ok()) return url.error().in("cannot listen on " + config.listen);
  listening(*url);
  log(LogLevel::kInfo, "serving " + config.root.string() + ", with the cache in " +
                           library->config().cache_folder.string());

  std::vector<std::thread> threads;
  for (size_t index = 1; index < loops.size(); ++index) {
    threads.emplace_back(run_loop, std::ref(loops[index]));
  }
  run_loop(loops[0]);
  for (asio::io_context& loop : loops) loop.stop();
  for (std::thread& thread : threads) thread.join();
  return {};
}

}  // namespace mipstream::server

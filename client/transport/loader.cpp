#include "client/transport/loader.h"

#include <condition_variable>
#include <deque>

#include "client/transport/dispatcher.h"

namespace mipstream::client {
namespace {

class ThreadedLoader final : public Loader {
 public:
  ThreadedLoader(LoaderOptions options, std::unique_ptr<Network> network,
                 std::optional<DiskCache> cache)
      : options_(std::move(options)),
        network_(std::move(network)),
        cache_(std::move(cache)),
        carrier_(options_.make_carrier ? options_.make_carrier(*network_)
                                       : make_socket_carrier(*network_)),
        credentials_(*network_, options_.refresh_token),
        fetcher_(*network_, *carrier_, credentials_),
        dispatcher_(*network_, options_, fetcher_, credentials_, cache_ ? &*cache_ : nullptr,
                    [this](Arrival arrival) { deliver(std::move(arrival)); }) {
    if (cache_) network_->post([this] { cache_->scan(); });
  }
  ~ThreadedLoader() override { network_->stop(); }

  void submit(std::vector<Order> orders) override {
    if (orders.empty()) return;
    network_->post([this, orders = std::move(orders)] {
      for (const Order& order : orders) dispatcher_.apply(order);
    });
  }

  std::vector<Arrival> take(size_t most) override {
    const std::lock_guard lock(mutex_);
    const auto end = arrivals_.begin() + static_cast<ptrdiff_t>(std::min(most, arrivals_.size()));
    std::vector<Arrival> taken(std::move_iterator(arrivals_.begin()), std::move_iterator{end});
    arrivals_.erase(arrivals_.begin(), end);
    return taken;
  }

  std::vector<Arrival> wait() override {
    {
      std::unique_lock lock(mutex_);
      arrived_.wait(lock, [this] { return !arrivals_.empty(); });
    }
    return take(SIZE_MAX);
  }

  void set_bandwidth_limit(uint64_t bytes_per_second) override {
    network_->set_bandwidth_limit(bytes_per_second);
  }

  Status set_header(std::string_view url_prefix, const std::string& name,
                    std::optional<std::string> value) override {
    return credentials_.set_header(url_prefix, name, std::move(value));
  }

  LoaderStats stats() const override {
    return {network_->bytes_received(), dispatcher_.bytes_from_cache(), fetcher_.requests(),
            dispatcher_.retries()};
  }

 private:
  void deliver(Arrival arrival) {
    const std::lock_guard lock(mutex_);
    arrivals_.push_back(std::move(arrival));
    arrived_.notify_one();
  }

  LoaderOptions options_;
  std::unique_ptr<Network> network_;
  std::optional<DiskCache> cache_;
  std::unique_ptr<HttpCarrier> carrier_;
  Credentials credentials_;
  Fetcher fetcher_;
  Dispatcher dispatcher_;
  std::mutex mutex_;
  std::condition_variable arrived_;
  std::deque<Arrival> arrivals_;
};

}  // namespace

Result<std::unique_ptr<Loader>> Loader::start(LoaderOptions options) {
  std::optional<DiskCache> cache;
  if (!options.cache_folder.empty()) {
    MIPSTREAM_ASSIGN(cache, DiskCache::open(options.cache_folder, options.cache_budget));
  }
  MIPSTREAM_ASSIGN(auto network, Network::start(options.network));
  return std::unique_ptr<Loader>(
      std::make_unique<ThreadedLoader>(std::move(options), std::move(network), std::move(cache)));
}

}  // namespace mipstream::client

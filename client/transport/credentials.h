// The host's headers and bearer tokens, each of which goes only where it was meant to.
#pragma once

#include <future>
#include <map>
#include <mutex>

#include "client/transport/loader.h"

namespace mipstream::client {

class Credentials {
 public:
  Credentials(Network& network, TokenRefresher refresher)
      : network_(network), refresher_(std::move(refresher)) {}

  // Any thread.
  Status set_header(std::string_view url_prefix, const std::string& name,
                    std::optional<std::string> value);
  Headers headers_for(const Url& url) const;

  bool can_refresh() const { return static_cast<bool>(refresher_); }
  // Says whether there is a newer token than the one refused for a request made at `sent`. All
  // refusals from one origin share one call to the host.
  void refresh(const Url& url, Clock::time_point sent, std::function<void(bool)> done);

 private:
  struct Rule {
    Url prefix;
    std::string name;
    std::string value;
  };
  struct Refresh {
    Clock::time_point finished;
    bool succeeded = false;
    std::vector<std::function<void(bool)>> waiting;
  };

  Network& network_;
  TokenRefresher refresher_;
  mutable std::mutex mutex_;
  std::vector<Rule> rules_;  // shortest prefix first
  std::map<Origin, std::string> tokens_;
  std::map<Origin, Refresh> refreshes_;
  // The latest call to the host, which waits for the one before. Last, to be joined first.
  std::future<void> call_;
};

}  // namespace mipstream::client

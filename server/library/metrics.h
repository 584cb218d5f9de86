// What /metrics reports. Threads may share it.
#pragma once

#include <cstdint>
#include <memory>
#include <string>

namespace mipstream::server {

class Metrics {
 public:
  enum Counter : uint8_t {
    kTranscodes,
    kSourceDecodes,
    kCacheHits,
    kCacheMisses,
    kSentBytes,
    kSessionMessages,
    kCounters,
  };
  enum Gauge : uint8_t { kConnections, kSessions, kQueuedJobs, kCacheBytes, kGauges };

  Metrics();
  ~Metrics();

  void add(Counter counter, double amount = 1);
  void add(Gauge gauge, double amount);
  void set(Gauge gauge, double value);
  void record_reply(unsigned status, double seconds);

  // In Prometheus's text format.
  std::string text() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace mipstream::server

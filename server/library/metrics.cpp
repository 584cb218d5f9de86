#include "server/library/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

#include <array>
#include <atomic>

namespace mipstream::server {
namespace {

struct Description {
  const char* name;
  const char* help;
};

// In the order of the enums.
constexpr std::array<Description, Metrics::kCounters> kCounterNames = {{
    {"mipstream_transcodes_total", "Encode jobs run: one for a head, and one for a tile"},
    {"mipstream_source_decodes_total", "Source images read into a mip chain"},
    {"mipstream_cache_hits_total", "Chunks found in the cache"},
    {"mipstream_cache_misses_total", "Chunks not found in the cache"},
    {"mipstream_sent_bytes_total", "Bytes of reply bodies and session messages"},
    {"mipstream_session_messages_total", "Messages sent on WebSocket sessions"},
}};
constexpr std::array<Description, Metrics::kGauges> kGaugeNames = {{
    {"mipstream_connections", "Open HTTP connections"},
    {"mipstream_sessions", "Open WebSocket sessions"},
    {"mipstream_queued_jobs", "Jobs that wait for a worker"},
    {"mipstream_cache_bytes", "Bytes that the cache's entries take on disk"},
}};

}  // namespace

struct Metrics::State {
  prometheus::Registry registry;
  std::vector<prometheus::Counter*> counters;
  std::vector<prometheus::Gauge*> gauges;
  prometheus::Family<prometheus::Counter>* replies = nullptr;
  // Family::Add takes a lock and builds a map, which is too slow for every request.
  std::array<std::atomic<prometheus::Counter*>, 600> replies_by_status = {};
  prometheus::Histogram* latency = nullptr;
};

Metrics::Metrics() : state_(std::make_unique<State>()) {
  prometheus::Registry& registry = state_->registry;
  for (const Description& row : kCounterNames) {
    state_->counters.push_back(
        &prometheus::BuildCounter().Name(row.name).Help(row.help).Register(registry).Add({}));
  }
  for (const Description& row : kGaugeNames) {
    state_->gauges.push_back(
        &prometheus::BuildGauge().Name(row.name).Help(row.help).Register(registry).Add({}));
  }
  state_->replies = &prometheus::BuildCounter()
                         .Name("mipstream_http_requests_total")
                         .Help("HTTP requests answered, by status")
                         .Register(registry);
  state_->latency = &prometheus::BuildHistogram()
                         .Name("mipstream_http_request_seconds")
                         .Help("Time from a request until its reply is ready")
                         .Register(registry)
                         .Add({}, std::vector{0.0001, 0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10.0});
}

Metrics::~Metrics() = default;

void Metrics::add(Counter counter, double amount) { state_->counters[counter]->Increment(amount); }
void Metrics::add(Gauge gauge, double amount) { state_->gauges[gauge]->Increment(amount); }
void Metrics::set(Gauge gauge, double value) { state_->gauges[gauge]->Set(value); }

void Metrics::record_reply(unsigned status, double seconds) {
  std::atomic<prometheus::Counter*>& counter = state_->replies_by_status.at(status);
  if (counter == nullptr) counter = &state_->replies->Add({{"status", std::to_string(status)}});
  counter.load()->Increment();
  state_->latency->Observe(seconds);
}

std::string Metrics::text() const {
  return prometheus::TextSerializer().Serialize(state_->registry.Collect());
}

}  // namespace mipstream::server

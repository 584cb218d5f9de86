#include "client/transport/dispatcher.h"

#include "common/container/address.h"
#include "common/container/hash.h"

namespace mipstream::client {
namespace {

constexpr unsigned kMaxDamages = 3;
constexpr unsigned kMaxDenials = 2;
// After this many faults a want leaves the session for plain HTTP, in case the session is the
// cause.
constexpr unsigned kMaxSessionFaults = 2;
// URLs that are signed one by one would each take a session of their own.
constexpr size_t kMaxSessions = 8;
// A caller that limits its attempts has someone waiting.
constexpr Seconds kLongestLimitedWait{30};

uint64_t cache_key(const Want& want) {
  const Source& source = *want.source;
  // Our server's query holds only credentials, which are no part of a texture's identity.
  const std::string name =
      source.served ? source.url->origin.text() + source.url->path + "?" + source.served->preset
                    : source.url->text();
  Bytes key;
  append(key, bytes_of(name));
  container::append_address(key, want.tile);
  key.push_back(want.as_key ? 1 : 0);
  return hash64(key, want.tile == kHeadTile ? 0 : source.head->info.revision);
}

}  // namespace

Dispatcher::Dispatcher(Network& network, const LoaderOptions& options, Fetcher& fetcher,
                       Credentials& credentials, DiskCache* cache, Sink sink)
    : network_(network),
      options_(options),
      fetcher_(fetcher),
      credentials_(credentials),
      cache_(cache),
      sink_(std::move(sink)) {}

void Dispatcher::apply(const Order& order) {
  switch (order.kind) {
    case Order::kOpen:
      if (const Status opened = open(order); !opened.ok()) {
        sink_({.kind = Arrival::kFailure, .source = order.source, .error = opened.error()});
      }
      return;
    case Order::kClose:
      return close(order.source);
    case Order::kWant:
      return want(order);
    case Order::kCancel:
      return drop({order.source, order.tile});
  }
}

Status Dispatcher::open(const Order& order) {
  auto source = std::make_shared<Source>(Source{order.source});
  constexpr std::string_view kFileScheme = "file://";
  if (order.location.starts_with(kFileScheme)) {
    source->file = percent_decode(order.location.substr(kFileScheme.size()));
  } else if (!has_scheme(order.location)) {
    source->file = order.location;
  } else {
    MIPSTREAM_ASSIGN(source->url, parse_url(order.location));
    auto served = proto::parse_url(source->url->text());
    if (served.ok() && !served->selection) source->served = *std::move(served);
  }
  auto& requests = request_routes_[source->url ? source->url->origin : Origin{}];
  if (!requests) requests = make_request_route(network_, fetcher_, *this, options_);
  OpenSource& open = sources_[order.source] = {source, {}, requests.get(), session_for(*source)};
  send(add_task(open, kHeadTile, order.priority).want.key());
  return {};
}

SessionRoute* Dispatcher::session_for(const Source& source) {
  if (!source.served || !options_.use_session || options_.make_carrier) return nullptr;
  const std::string name = proto::session_url(*source.served);
  const Result<Url> url = parse_url(name);
  // A header that is meant for this texture alone cannot travel with a shared session.
  if (!url.ok() || fetcher_.headers_for(*url) != fetcher_.headers_for(*source.url)) return nullptr;
  if (!sessions_.contains(name)) {
    if (sessions_.size() >= kMaxSessions) return nullptr;
    sessions_[name] = make_session_route(network_, fetcher_, *this, *url);
  }
  return sessions_[name].get();
}

void Dispatcher::close(SourceId source) {
  const auto node = sources_.extract(source);
  if (node.empty()) return;
  for (const auto& [tile, task] : node.mapped().tasks) {
    if (task.route != nullptr) task.route->cancel({source, tile});
  }
  if (node.mapped().session != nullptr) node.mapped().session->close_source(source);
}

void Dispatcher::want(const Order& order) {
  const WantKey key{order.source, order.tile};
  if (Task* task = find(key); task != nullptr && task->want.as_key == order.as_key) {
    task->want.priority = order.priority;
    if (task->route != nullptr) task->route->want(task->want);
    return;
  }
  const auto open = sources_.find(order.source);
  if (open == sources_.end() || !open->second.source->head || order.tile == kHeadTile) return;
  drop(key);
  Want& want = add_task(open->second, order.tile, order.priority).want;
  want.as_key = order.as_key;
  // Only a server can code a tile again.
  if (order.as_key && want.source->index) return fail(key, parent_mismatch(order.tile));
  if (!load_from_cache(want)) send(key);
}

Dispatcher::Task* Dispatcher::find(const WantKey& key) {
  const auto open = sources_.find(key.first);
  if (open == sources_.end()) return nullptr;
  const auto task = open->second.tasks.find(key.second);
  return task == open->second.tasks.end() ? nullptr : &task->second;
}

Dispatcher::Task& Dispatcher::add_task(OpenSource& open, const TileId& tile, uint32_t priority) {
  return open.tasks[tile] = {
             {.source = open.source, .tile = tile, .priority = priority, .sequence = ++sequence_}};
}

void Dispatcher::send(const WantKey& key) {
  Task* task = find(key);
  if (task == nullptr) return;
  const OpenSource& open = sources_.at(key.first);
  const bool by_session = open.session != nullptr && open.session->usable() &&
                          !open.source->index && task->outages + task->damages < kMaxSessionFaults;
  task->route = by_session ? open.session : open.requests;
  task->sent = Clock::now();
  task->route->want(task->want);
}

void Dispatcher::drop(const WantKey& key) {
  const Task* task = find(key);
  if (task == nullptr) return;
  if (task->route != nullptr) task->route->cancel(key);
  sources_.at(key.first).tasks.erase(key.second);
}

void Dispatcher::fail(const WantKey& key, const Error& error) {
  const bool ends_source = key.second == kHeadTile || error.code == ErrorCode::kGone;
  sink_({.kind = Arrival::kFailure,
         .source = key.first,
         .tile = ends_source ? kHeadTile : key.second,
         .error = error});
  ends_source ? close(key.first) : drop(key);
}

void Dispatcher::on_bytes(const WantKey& key, ByteSpan unverified) {
  Task* task = find(key);
  if (task == nullptr) return;
  task->route = nullptr;
  if (key.second == kHeadTile) {
    const Result<HeadPtr> head = verify_head(unverified);
    if (!head.ok()) return on_fault(key, {head.error()});
    save_to_cache(task->want, (*head)->bytes);
    return accept_head(key, *head);
  }
  const Result<ChunkPtr> chunk =
      verify_chunk(task->want.source->head->info, key.second, unverified);
  if (!chunk.ok()) return on_fault(key, {chunk.error()});
  if (task->want.as_key && (*chunk)->opened.parent_checksum) {
    return on_fault(key, {parent_mismatch(key.second)});
  }
  save_to_cache(task->want, unverified);
  accept_chunk(key, *chunk);
}

void Dispatcher::accept_head(const WantKey& key, HeadPtr head) {
  OpenSource& open = sources_.at(key.first);
  Source& source = *open.source;
  if (source.head && source.head->bytes != head->bytes) {
    return fail(key, {ErrorCode::kGone, "the file was replaced while it was being read"});
  }
  drop(key);
  if (!source.head) {
    source.head = head;
    source.index = head->index;
    return sink_({.kind = Arrival::kHead, .source = key.first, .head = std::move(head)});
  }
  // The file is the same, so what was suspect is damaged.
  for (auto next = open.tasks.begin(); next != open.tasks.end();) {
    Task& task = (next++)->second;
    if (const auto error = std::exchange(task.suspicion, {})) retry_damaged(task, *error);
  }
}

void Dispatcher::accept_chunk(const WantKey& key, ChunkPtr chunk) {
  sink_({.kind = Arrival::kChunk,
         .source = key.first,
         .tile = key.second,
         .chunk = std::move(chunk)});
  drop(key);
}

bool Dispatcher::load_from_cache(const Want& want) {
  const std::optional<Bytes> bytes =
      cache_ != nullptr && want.source->url ? cache_->get(cache_key(want)) : std::nullopt;
  if (!bytes) return false;
  if (want.tile == kHeadTile) {
    const Result<HeadPtr> head = verify_head(*bytes);
    if (!head.ok()) return false;
    accept_head(want.key(), *head);
  } else {
    const Result<ChunkPtr> chunk = verify_chunk(want.source->head->info, want.tile, *bytes);
    if (!chunk.ok()) return false;
    accept_chunk(want.key(), *chunk);
  }
  bytes_from_cache_ += bytes->size();
  return true;
}

void Dispatcher::save_to_cache(const Want& want, ByteSpan bytes) {
  if (cache_ == nullptr || !want.source->url) return;
  const Status saved = cache_->put(cache_key(want), bytes);
  if (!saved.ok() && !std::exchange(cache_failed_, true))
    on_warning(want.source->id, saved.error());
}

void Dispatcher::on_fault(const WantKey& key, const Fault& fault) {
  Task* task = find(key);
  if (task == nullptr) return;
  task->route = nullptr;
  switch (fault.error.code) {
    case ErrorCode::kUnavailable:
      return on_outage(*task, fault);
    case ErrorCode::kCorrupt:
    case ErrorCode::kIncomplete:
      return on_damage(*task, fault.error);
    case ErrorCode::kDenied:
      // With no answer it was we who refused, a certificate.
      if (!fault.unanswered) return on_denial(*task, fault.error);
      [[fallthrough]];
    default:
      return fail(key, fault.error);
  }
}

void Dispatcher::on_source_fault(SourceId source, const Fault& fault) {
  const auto open = sources_.find(source);
  if (open == sources_.end()) return;
  std::vector<WantKey> keys;
  for (const auto& [tile, task] : open->second.tasks) {
    if (task.route != open->second.session) continue;
    task.route->cancel({source, tile});
    keys.emplace_back(source, tile);
  }
  for (const WantKey& key : keys) on_fault(key, fault);
}

void Dispatcher::on_outage(Task& task, const Fault& fault) {
  const Want want = task.want;
  const bool limited = options_.attempts > 0;
  if (!limited) on_warning(want.source->id, fault.error);
  // Offline, the last head seen is the best that there is.
  if (!want.source->head && load_from_cache(want)) return;
  if (++task.outages >= options_.attempts && limited) return fail(want.key(), fault.error);
  if (limited && fault.retry_after > kLongestLimitedWait) return fail(want.key(), fault.error);
  retry(task, std::max(fault.retry_after, backoff(task.outages)));
}

void Dispatcher::on_damage(Task& task, const Error& error) {
  if (task.want.tile == kHeadTile || !task.want.source->index) return retry_damaged(task, error);
  task.suspicion = error;
  OpenSource& open = sources_.at(task.want.source->id);
  if (open.tasks.contains(kHeadTile)) return;
  Want& head = add_task(open, kHeadTile, UINT32_MAX).want;
  head.bypass_caches = true;
  send(head.key());
}

void Dispatcher::retry_damaged(Task& task, const Error& error) {
  // A disk gives the same bytes again, and a file that is short stays so.
  const bool may_mend = task.want.source->url && error.code == ErrorCode::kCorrupt;
  if (!may_mend || ++task.damages >= kMaxDamages) return fail(task.want.key(), error);
  task.want.bypass_caches = true;
  retry(task, backoff(task.damages - 1));
}

void Dispatcher::on_denial(Task& task, const Error& error) {
  const WantKey key = task.want.key();
  if (!credentials_.can_refresh() || ++task.denials > kMaxDenials) return fail(key, error);
  const auto resume = [this, key, error, sequence = task.want.sequence](bool refreshed) {
    Task* waiting = find(key);
    if (waiting == nullptr || waiting->want.sequence != sequence) return;
    refreshed ? retry(*waiting, Seconds(0)) : fail(key, error);
  };
  credentials_.refresh(*task.want.source->url, task.sent, resume);
}

void Dispatcher::retry(Task& task, Seconds delay) {
  task.retry = network_.after(delay, [this, key = task.want.key()] {
    ++retries_;
    send(key);
  });
}

void Dispatcher::on_warning(SourceId source, const Error& warning) {
  const auto open = sources_.find(source);
  if (open == sources_.end() || !open->second.warned.insert(warning.code).second) return;
  sink_({.kind = Arrival::kWarning, .source = source, .error = warning});
}

}  // namespace mipstream::client

// Carries wants over one /v1/session WebSocket. The server orders them; credit keeps its queue,
// and not the network's, the place where they wait.
#include <map>

#include "client/net/websocket.h"
#include "client/transport/credit_window.h"
#include "client/transport/route.h"
#include "proto/session.h"

namespace mipstream::client {
namespace {

// Well under a server's limits, and far more than a link carries in a round trip.
constexpr size_t kMaxSent = 1024;
constexpr size_t kMaxIdleBindings = 1024;
constexpr size_t kMaxEntriesInMessage = 128;
constexpr Seconds kEchoInterval{1};
constexpr Seconds kLongestRest{300};

double seconds_now() { return Seconds(Clock::now().time_since_epoch()).count(); }

class Session final : public SessionRoute {
 public:
  Session(Network& network, Fetcher& fetcher, RouteListener& listener, Url url)
      : network_(network), fetcher_(fetcher), listener_(listener), url_(std::move(url)) {}

  bool usable() const override { return seconds_now() >= rest_until_; }

  void want(const Want& want) override {
    sent_.take(want.key());
    withdrawn_.erase(want.key());
    queue_.put(want);
    wake();
  }

  void cancel(const WantKey& key) override {
    asked_.erase(key);
    const bool was_queued = queue_.take(key).has_value();
    if (sent_.take(key) || (was_queued && bound_.contains(key.first))) withdrawn_.insert(key);
    wake();
  }

  void close_source(SourceId source) override {
    if (bound_.erase(source) > 0) closes_.push_back(source);
    forget_asked(source);
    wake();
  }

 private:
  void forget_asked(SourceId source) {
    auto entry = asked_.lower_bound({source, TileId{}});
    while (entry != asked_.end() && entry->first.first == source) entry = asked_.erase(entry);
  }

  void wake() {
    if (wake_) return;
    wake_ = network_.after(Seconds(0), [this] {
      wake_.reset();
      flush();
    });
  }

  void connect() {
    headers_ = fetcher_.headers_for(url_);
    fetcher_.count_request();
    socket_ = WebSocket::connect(
        network_, {url_, headers_},
        {[this] {
           open_ = true;
           flush();
         },
         [this](ByteSpan message) { on_message(message); },
         [this](const Error& error, const HttpReply& refusal) { on_closed(error, refusal); }});
  }

  void disconnect() {
    socket_.reset();
    open_ = false;
    while (!sent_.empty()) queue_.put(sent_.take_first());
    bound_.clear();
    asked_.clear();
    withdrawn_.clear();
    closes_.clear();
    window_ = CreditWindow(proto::kInitialCredit);
    echo_sent_at_ = 0;
  }

  void flush() {
    // A session keeps the credentials that it was opened with.
    if (socket_ && !queue_.empty() && headers_ != fetcher_.headers_for(url_)) disconnect();
    if (!socket_ && !queue_.empty()) connect();
    if (!open_) return;
    const bool was_idle = sent_.empty();
    for (bool more = true; more;) {
      proto::ClientMessage message;
      more = add_wants(message);
      add_withdrawals(message);
      message.credit = window_.take_grant();
      // On an idle link, an echo measures the round trip with no queue in it.
      if (was_idle && !sent_.empty() && seconds_now() > echo_sent_at_ + kEchoInterval.count()) {
        message.echo = ++echo_;
        echo_sent_at_ = seconds_now();
      }
      if (message != proto::ClientMessage{}) socket_->send(proto::write_message(message));
    }
    if (sent_.empty()) window_.on_idle();
    socket_->expect_reply(!sent_.empty());
  }

  // Returns whether more would fit another message.
  bool add_wants(proto::ClientMessage& message) {
    while (!queue_.empty()) {
      if (message.wants.size() + message.opens.size() >= kMaxEntriesInMessage) return true;
      if (sent_.size() >= kMaxSent) {
        if (sent_.last().priority >= queue_.first().priority) break;
        const Want displaced = *sent_.take(sent_.last().key());
        withdrawn_.insert(displaced.key());
        asked_.erase(displaced.key());
        queue_.put(displaced);
      }
      const Want want = queue_.take_first();
      const Source& source = *want.source;
      const bool is_head = want.tile == kHeadTile;
      if (bound_.insert(source.id).second || is_head) {
        forget_asked(source.id);
        const auto revision = is_head ? std::nullopt : std::optional(source.head->info.revision);
        message.opens.push_back(
            {source.id, source.served->path, source.served->preset, want.priority, revision});
      }
      if (!is_head) {
        const auto [entry, is_new] = asked_.try_emplace(want.key(), want.as_key);
        const bool repeat = !is_new && std::exchange(entry->second, want.as_key) == want.as_key;
        message.wants.push_back({source.id, want.tile, want.priority, want.as_key, repeat});
      }
      withdrawn_.erase(want.key());
      sent_.put(want);
    }
    return false;
  }

  void add_withdrawals(proto::ClientMessage& message) {
    for (const WantKey& key : std::exchange(withdrawn_, {})) {
      if (!bound_.contains(key.first)) continue;
      if (key.second != kHeadTile) {
        message.cancels.push_back({key.first, key.second});
      } else if (!sent_.has_source(key.first)) {
        close_source(key.first);
      }
    }
    message.closes = std::exchange(closes_, {});
  }

  // Forgets a want that the server has answered, and says whether there was one.
  bool settle(const WantKey& key) {
    asked_.erase(key);
    const bool wanted = sent_.take(key) || queue_.take(key);
    if (bound_.size() > kMaxIdleBindings && !sent_.has_source(key.first) &&
        !queue_.has_source(key.first)) {
      close_source(key.first);
    }
    return wanted;
  }

  void on_message(ByteSpan bytes) {
    const Result<proto::ServerMessage> message = proto::parse_server_message(bytes);
    if (!message.ok()) return on_closed({ErrorCode::kUnavailable, message.error().message}, {});
    if (message->echo != 0 && message->echo == echo_) {
      window_.on_round_trip(seconds_now() - echo_sent_at_);
    }
    if (message->opened.size() + message->chunks.size() + message->failures.size() > 0) {
      window_.on_delivery(bytes.size(), seconds_now());
      refusals_ = 0;
    }
    for (const proto::Opened& opened : message->opened) {
      const WantKey key{opened.texture, kHeadTile};
      if (settle(key)) listener_.on_bytes(key, opened.head);
    }
    for (const proto::Delivery& delivery : message->chunks) {
      const WantKey key{delivery.texture, delivery.tile};
      if (settle(key)) listener_.on_bytes(key, delivery.chunk);
    }
    for (const proto::Failure& failure : message->failures) on_failure(failure);
    wake();
  }

  void on_failure(const proto::Failure& failure) {
    const Fault fault{proto::error_for_status(failure.status, printable_cause(failure.cause)),
                      Seconds(failure.retry_after_ms / 1000.0)};
    if (failure.tile) {
      const WantKey key{failure.texture, *failure.tile};
      if (settle(key)) listener_.on_fault(key, fault);
    } else if (bound_.erase(failure.texture) > 0) {
      listener_.on_source_fault(failure.texture, fault);
    }
  }

  void on_closed(const Error& error, const HttpReply& refusal) {
    const bool was_open = open_;
    const Fault fault = refusal.status == 0 ? Fault{error, {}, true} : fault_of(refusal);
    disconnect();
    if (!was_open) {
      // Plain HTTP may work where an upgrade does not. If it fails too, it has more to say why.
      const Seconds rest = std::min(kLongestRest, Seconds(1 << std::min(refusals_++, 10U)));
      rest_until_ = seconds_now() + std::max(rest, fault.retry_after).count();
    }
    for (WantQueue orphans = std::exchange(queue_, {}); !orphans.empty();) {
      const WantKey key = orphans.take_first().key();
      if (was_open || fault.retry_after > Seconds(0)) {
        listener_.on_fault(key, fault);
      } else {
        listener_.on_refused(key);
      }
    }
  }

  Network& network_;
  Fetcher& fetcher_;
  RouteListener& listener_;
  Url url_;
  Headers headers_;
  std::unique_ptr<WebSocket> socket_;
  bool open_ = false;
  Timer wake_;

  WantQueue queue_;
  WantQueue sent_;
  std::map<WantKey, bool> asked_;  // what the server is sure to answer, and whether as a key chunk
  std::set<WantKey> withdrawn_;
  std::set<SourceId> bound_;  // the textures that the server knows by number
  std::vector<uint32_t> closes_;

  CreditWindow window_{proto::kInitialCredit};
  uint64_t echo_ = 0;
  double echo_sent_at_ = 0;
  unsigned refusals_ = 0;
  double rest_until_ = 0;
};

}  // namespace

std::unique_ptr<SessionRoute> make_session_route(Network& network, Fetcher& fetcher,
                                                 RouteListener& listener, Url url) {
  return std::make_unique<Session>(network, fetcher, listener, std::move(url));
}

}  // namespace mipstream::client

// Turns wants into requests: ranges of a file, or a server's chunk URLs.
#include <algorithm>
#include <deque>

#include "client/transport/route.h"
#include "common/container/bundle.h"

namespace mipstream::client {
namespace {

using container::ByteRange;
using container::Location;

constexpr size_t kConnections = 6;
// The starts of files: what followed a head, or all of a file from a host that ignores Range.
constexpr uint64_t kKeptBytes = 32 << 20;

ByteSpan slice(ByteSpan bytes, uint64_t offset, uint64_t size) {
  const uint64_t start = std::min<uint64_t>(offset, bytes.size());
  return bytes.subspan(start, std::min(size, bytes.size() - start));
}

Fault truncated(const TileId& tile, const Source& source) {
  return {{ErrorCode::kIncomplete, "truncated: the file should have " +
                                       std::to_string(source.index->file_size()) +
                                       " bytes, and ends before " + container::describe(tile)}};
}

class RequestRoute final : public Route {
 public:
  RequestRoute(Network& network, Fetcher& fetcher, RouteListener& listener,
               const LoaderOptions& options)
      : network_(network), fetcher_(fetcher), listener_(listener), options_(options) {}

  void want(const Want& want) override {
    if (!sent_.contains(want.key())) queue_.put(want);
    wake();
  }

  void cancel(const WantKey& key) override {
    queue_.take(key);
    sent_.erase(key);
    wake();
  }

 private:
  // Each want that it serves holds it, so cancelling the last one abandons it.
  struct Request {
    std::shared_ptr<Source> source;
    std::vector<Want> wants;
    std::optional<uint64_t> leaf_offset;
    Pending pending;
  };
  using RequestPtr = std::shared_ptr<Request>;
  // Is given the wants that were not cancelled meanwhile.
  using Receiver = std::function<void(const std::vector<Want>&, ByteSpan)>;

  void wake() {
    if (wake_) return;
    wake_ = network_.after(std::max<Seconds>(paused_until_ - Clock::now(), Seconds(0)), [this] {
      wake_.reset();
      if (Clock::now() < paused_until_) return wake();
      while (!queue_.empty() && has_connection()) start(queue_.take_first());
    });
  }

  bool has_connection() {
    std::erase_if(active_, [](const auto& request) { return request.expired(); });
    return active_.size() < kConnections;
  }

  void start(const Want& want) {
    const auto request = std::make_shared<Request>(Request{want.source});
    const Source& source = *want.source;
    if (want.tile == kHeadTile) {
      join(request, want);
      return read_head(request, source.url ? options_.first_read_bytes : container::kHeaderBytes);
    }
    if (!source.index) return fetch_served(request, want);

    const Location location = source.index->find(want.tile);
    if (location.kind == Location::kLeaf) return read_leaf(request, want, location.range);
    if (location.kind == Location::kChunk) return read_chunks(request, want, location.range);
    listener_.on_fault(
        want.key(), {{ErrorCode::kNotFound, "the file has no " + container::describe(want.tile)}});
  }

  void join(const RequestPtr& request, const Want& want) {
    request->wants.push_back(want);
    sent_[want.key()] = request;
  }

  void read_head(const RequestPtr& request, uint64_t size) {
    read(request, {0, size}, [this, size](const std::vector<Want>& wants, ByteSpan bytes) {
      const Want& want = wants.front();
      const Result<uint64_t> needed = container::head_size(bytes);
      if (needed.ok() && *needed > bytes.size() && bytes.size() == size) {
        keep_file_start(*want.source, bytes);
        const auto rest = std::make_shared<Request>(Request{want.source});
        join(rest, want);
        return read_head(rest, *needed);
      }
      if (needed.ok() && *needed < bytes.size()) keep_file_start(*want.source, bytes);
      listener_.on_bytes(want.key(), bytes);
    });
  }

  void read_leaf(const RequestPtr& request, const Want& want, ByteRange leaf) {
    for (const auto& active : active_) {
      const RequestPtr other = active.lock();
      if (other && other->source == want.source && other->leaf_offset == leaf.offset) {
        return join(other, want);
      }
    }
    join(request, want);
    request->leaf_offset = leaf.offset;
    read(request, leaf, [this, leaf](const std::vector<Want>& wants, ByteSpan bytes) {
      Source& source = *wants.front().source;
      const bool cut = bytes.size() < leaf.size;
      const Status added =
          cut ? Status() : source.index->add_leaf(leaf.offset, bytes.first(leaf.size));
      for (const Want& waiting : wants) {
        if (!cut && added.ok()) {
          queue_.put(waiting);
        } else {
          listener_.on_fault(waiting.key(),
                             cut ? truncated(waiting.tile, source) : Fault{added.error()});
        }
      }
    });
  }

  void read_chunks(const RequestPtr& request, const Want& want, ByteRange range) {
    join(request, want);
    if (!is_kept(*want.source, range)) range = join_neighbours(request, range);
    read(request, range, [this, range](const std::vector<Want>& wants, ByteSpan bytes) {
      for (const Want& served : wants) {
        const ByteRange place = served.source->index->find(served.tile).range;
        const ByteSpan chunk = slice(bytes, place.offset - range.offset, place.size);
        if (chunk.size() == place.size) {
          listener_.on_bytes(served.key(), chunk);
        } else {
          listener_.on_fault(served.key(), truncated(served.tile, *served.source));
        }
      }
    });
  }

  // Grows a chunk's range over the wanted chunks on either side of it.
  ByteRange join_neighbours(const RequestPtr& request, ByteRange range) {
    const auto entries = request->source->index->entries();
    const auto grow = [&](const container::Index::Entry& entry) {
      const bool touches = entry.offset == range.end() || entry.offset + entry.size == range.offset;
      if (!touches || entry.bytes_under > 0 || range.size + entry.size > options_.request_bytes) {
        return false;
      }
      const auto neighbour = queue_.take({request->source->id, entry.tile});
      if (!neighbour) return false;
      join(request, *neighbour);
      range = {std::min(range.offset, entry.offset), range.size + entry.size};
      return true;
    };
    auto before = std::partition_point(entries.begin(), entries.end(), [&](const auto& entry) {
      return entry.offset < range.offset;
    });
    for (auto after = before + 1; after != entries.end() && grow(*after);) ++after;
    while (before != entries.begin() && grow(*(before - 1))) --before;
    return range;
  }

  void fetch_served(const RequestPtr& request, const Want& want) {
    const Source& source = *want.source;
    if (!source.url) {
      return listener_.on_fault(
          want.key(),
          {{ErrorCode::kNotFound, "the file is a server's first reply, with no chunks"}});
    }
    const proto::Selection selection = select(request, want);
    const auto url =
        parse_url(proto::chunk_url(source.url->text(), source.head->info.revision, selection));
    const bool is_bundle = selection.kind == proto::Selection::kLevels;
    auto receive = [this, is_bundle](const std::vector<Want>& wants, ByteSpan bytes) {
      is_bundle ? unbundle(wants, bytes) : listener_.on_bytes(wants.front().key(), bytes);
    };
    request->pending = fetcher_.get(*url, std::nullopt, want.bypass_caches,
                                    activate(request, std::nullopt, receive));
  }

  // Whole levels share a request if all their tiles are wanted.
  proto::Selection select(const RequestPtr& request, const Want& want) {
    const TextureInfo& texture = want.source->head->info;
    const Pyramid pyramid = texture.pyramid();
    queue_.put(want);
    uint32_t taken = 0;
    for (uint64_t bytes = 0; taken <= want.tile.level; ++taken) {
      const uint32_t level = want.tile.level - taken;
      bytes += texture.level_bytes[level];
      if (bytes > options_.request_bytes || texture.layers * texture.faces > 1 ||
          pyramid.grid(level).area() + request->wants.size() > proto::kMaxBundleTiles) {
        break;
      }
      const std::vector<TileId> tiles = tiles_of_level(pyramid, level);
      const bool all_wanted = std::all_of(tiles.begin(), tiles.end(), [&](const TileId& tile) {
        const Want* other = queue_.find({want.source->id, tile});
        return other != nullptr && !other->as_key && !other->bypass_caches;
      });
      if (!all_wanted) break;
      for (const TileId& tile : tiles) join(request, *queue_.take({want.source->id, tile}));
    }
    if (request->wants.size() > 1) {
      return proto::Selection::of_levels(want.tile.level, want.tile.level + 1 - taken);
    }
    if (taken == 0) join(request, *queue_.take(want.key()));
    return proto::Selection::of_tile(want.tile, want.as_key);
  }

  void unbundle(const std::vector<Want>& wants, ByteSpan bytes) {
    std::map<TileId, ByteSpan> chunks;
    for (auto frame = container::take_frame(bytes); frame.ok();
         frame = container::take_frame(bytes)) {
      chunks[frame->tile] = frame->chunk;
    }
    // One that is missing fails its checksum like any other damage.
    for (const Want& want : wants) listener_.on_bytes(want.key(), chunks[want.tile]);
  }

  static bool is_kept(const Source& source, ByteRange range) {
    const auto start = source.file_start.lock();
    return start && range.end() <= start->size();
  }

  void keep_file_start(Source& source, ByteSpan bytes) {
    kept_.push_back(std::make_shared<const Bytes>(bytes.begin(), bytes.end()));
    source.file_start = kept_.back();
    for (kept_bytes_ += bytes.size(); kept_bytes_ > kKeptBytes && kept_.size() > 1;
         kept_.pop_front()) {
      kept_bytes_ -= kept_.front()->size();
    }
  }

  // The receiver's bytes start at the range's offset, and may end before or after its end.
  void read(const RequestPtr& request, ByteRange range, const Receiver& receive) {
    const Source& source = *request->source;
    const bool bypass = std::any_of(request->wants.begin(), request->wants.end(),
                                    [](const Want& want) { return want.bypass_caches; });
    const auto start = bypass ? nullptr : source.file_start.lock();
    const ByteSpan in_hand = start ? slice(*start, range.offset, range.size) : ByteSpan();
    if (in_hand.size() == range.size) return receive(finish(request), in_hand);
    range = {range.offset + in_hand.size(), range.size - in_hand.size()};
    const auto receive_joined = [start, in_hand, receive](const std::vector<Want>& wants,
                                                          ByteSpan rest) {
      Bytes joined(in_hand.begin(), in_hand.end());
      append(joined, rest);
      receive(wants, joined);
    };
    auto done = activate(request, range, in_hand.empty() ? receive : receive_joined);
    request->pending = source.url ? fetcher_.get(*source.url, range, bypass, std::move(done))
                                  : fetcher_.read(source.file, range, std::move(done));
  }

  Fetcher::Handler activate(const RequestPtr& request, std::optional<ByteRange> range,
                            const Receiver& receive) {
    active_.push_back(request);
    return [this, weak = std::weak_ptr(request), range, receive](const Fetched& fetched) {
      const RequestPtr held = weak.lock();
      const std::vector<Want> wants = finish(held);
      pace(fetched.fault);
      if (fetched.fault) {
        for (const Want& want : wants) listener_.on_fault(want.key(), *fetched.fault);
        return;
      }
      ByteSpan bytes = fetched.bytes;
      if (range && fetched.whole) bytes = take_whole_file(*held->source, bytes, *range);
      receive(wants, bytes);
    };
  }

  ByteSpan take_whole_file(Source& source, ByteSpan file, ByteRange range) {
    const Result<uint64_t> head = container::head_size(file);
    if (head.ok() && file.size() > std::max(*head, range.end())) {
      listener_.on_warning(source.id, {ErrorCode::kUnsupported,
                                       "the host ignores Range, so whole files are fetched"});
    }
    if (range.offset > 0) keep_file_start(source, file);
    return slice(file, range.offset, file.size());
  }

  // Forgets a request's wants, and returns those that were still wanted.
  std::vector<Want> finish(const RequestPtr& request) {
    std::vector<Want> live;
    for (const Want& want : request->wants) {
      const auto found = sent_.find(want.key());
      if (found == sent_.end() || found->second != request) continue;
      sent_.erase(found);
      live.push_back(want);
    }
    return live;
  }

  // A host that is down or asks for a pause gets no requests at all meanwhile.
  void pace(const std::optional<Fault>& fault) {
    const auto now = Clock::now();
    Seconds pause = fault ? fault->retry_after : Seconds(0);
    if (!fault || !fault->unanswered || fault->error.code != ErrorCode::kUnavailable) {
      outages_ = 0;
    } else if (now >= paused_until_) {
      pause = backoff(++outages_);
    }
    paused_until_ =
        std::max(paused_until_, now + std::chrono::duration_cast<Clock::duration>(pause));
    wake();
  }

  Network& network_;
  Fetcher& fetcher_;
  RouteListener& listener_;
  const LoaderOptions& options_;
  WantQueue queue_;
  std::map<WantKey, RequestPtr> sent_;
  std::vector<std::weak_ptr<Request>> active_;
  std::deque<std::shared_ptr<const Bytes>> kept_;
  uint64_t kept_bytes_ = 0;
  Timer wake_;
  Clock::time_point paused_until_;
  unsigned outages_ = 0;
};

}  // namespace

std::unique_ptr<Route> make_request_route(Network& network, Fetcher& fetcher,
                                          RouteListener& listener, const LoaderOptions& options) {
  return std::make_unique<RequestRoute>(network, fetcher, listener, options);
}

}  // namespace mipstream::client

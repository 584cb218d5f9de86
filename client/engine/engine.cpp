#include "client/engine/engine.h"

#include <algorithm>
#include <cmath>

#include "client/backend/page_layout.h"
#include "client/transport/fetcher.h"

namespace mipstream::client {
namespace {

// A head costs about as much as four chunks, and a frame takes in a bounded number of either.
constexpr size_t kArrivalsAFrame = 256;
constexpr size_t kArrivalsAFrameWhileOpening = 96;
// A texture out of view gets its tail after what is in view, and before any prefetching.
constexpr uint32_t kUnseenOpenPriority = kLowestVisibleRank - 1;

Error no_such_texture() { return {ErrorCode::kInvalidArgument, "there is no such open texture"}; }

}  // namespace

Engine::Device::Device(Engine& engine, std::unique_ptr<Backend> adopted)
    : backend(std::move(adopted)),
      residency(engine.options_.residency),
      builder(*backend, residency, engine, engine.options_.builder, engine.last_image_) {}

Engine::Engine(std::unique_ptr<Loader> loader, const EngineOptions& options)
    : options_(options), loader_(std::move(loader)), chunks_(options.cpu_budget, orders_) {
  options_.residency.fetch_bytes = options.cpu_budget / 2;
}

Status Engine::attach(std::unique_ptr<Backend> backend) {
  if (device_) return Error{ErrorCode::kInvalidArgument, "a device is attached already"};
  auto device = std::make_unique<Device>(*this, std::move(backend));
  MIPSTREAM_TRY(device->builder.set_budget(options_.builder.gpu_budget));
  device_ = std::move(device);
  for (const auto& [id, stream] : streams_) {
    if (stream.coded != nullptr) place(id);
  }
  return {};
}

void Engine::detach() {
  if (!device_) return;
  totals_.texels_on_gpu += device_->builder.decodes().texels_on_gpu();
  totals_.texels_on_cpu += device_->builder.decodes().texels_on_cpu();
  device_.reset();
  chunks_.release_all();
}

Status Engine::set_gpu_budget(uint64_t bytes) {
  if (device_) MIPSTREAM_TRY(device_->builder.set_budget(bytes));
  options_.builder.gpu_budget = bytes;
  return {};
}

TextureHandle Engine::open(std::string location, const TextureOptions& options, void* user) {
  const TextureHandle handle = ++last_handle_;
  Texture& texture = textures_[handle] = {handle, std::move(location), options, user};
  open_stream(texture);
  texture.shown = texture.newest;
  return handle;
}

void Engine::open_stream(Texture& texture) {
  do {
    last_stream_ = last_stream_ % kMaxShaderId + 1;
  } while (streams_.contains(last_stream_));
  texture.newest = last_stream_;
  streams_[last_stream_] = {&texture};
  ++opening_;
  orders_.push_back({.kind = Order::kOpen,
                     .source = last_stream_,
                     .priority = open_priority(texture),
                     .location = texture.location});
}

uint32_t Engine::open_priority(const Texture& texture) const {
  // Feedback says nothing of a texture until it has a picture.
  const bool may_be_in_view = device_ && device_->builder.uses_feedback();
  if (texture.views.empty()) return may_be_in_view ? kBaseRank : kUnseenOpenPriority;
  const View& view = texture.views.front();
  return kBaseRank + 1 +
         static_cast<uint32_t>(
             std::clamp(std::log2(view.screen_width * view.screen_height), 0.0, 64.0));
}

void Engine::close(TextureHandle handle) {
  const auto found = textures_.find(handle);
  if (found == textures_.end()) return;
  close_stream(found->second.shown);
  close_stream(found->second.newest);
  replacing_.erase(handle);
  textures_.erase(found);
}

void Engine::close_stream(StreamId id) {
  const auto stream = streams_.extract(id);
  if (stream.empty()) return;
  if (stream.mapped().opening) --opening_;
  if (device_) device_->builder.remove(id);
  chunks_.remove(id);
  orders_.push_back({Order::kClose, id});
}

Status Engine::set_views(TextureHandle handle, std::span<const View> views) {
  const auto found = textures_.find(handle);
  if (found == textures_.end()) return no_such_texture();
  Texture& texture = found->second;
  const bool came_into_view = texture.views.empty() && !views.empty();
  texture.views.assign(views.begin(), views.end());
  if (device_) device_->residency.set_views(texture.newest, views);
  if (came_into_view && opening_ > 0 && texture.newest != 0 &&
      streams_.at(texture.newest).opening) {
    orders_.push_back({Order::kWant, texture.newest, kHeadTile, open_priority(texture)});
  }
  return {};
}

Result<TextureState> Engine::state(TextureHandle handle) const {
  const auto found = textures_.find(handle);
  if (found == textures_.end()) return no_such_texture();
  const Texture& texture = found->second;
  const std::optional<Picture> picture =
      device_ ? device_->builder.picture(texture.shown) : std::nullopt;
  if (!picture) return TextureState{texture.failure};
  return TextureState{texture.failure, &streams_.at(texture.shown).coded->info(), texture.shown,
                      *picture, device_->residency.wanted_level(texture.shown)};
}

std::vector<TileId> Engine::resident_tiles(TextureHandle handle) const {
  const auto found = textures_.find(handle);
  if (found == textures_.end() || !device_) return {};
  return device_->builder.resident_tiles(found->second.shown);
}

void Engine::place(StreamId id) {
  const Stream& stream = streams_.at(id);
  Texture& texture = *stream.texture;
  const Status added = device_->builder.add(id, *stream.coded, texture.options);
  if (!added.ok()) {
    replacing_.erase(texture.handle);
    return report(Event::kFailed, texture, added.error());
  }
  if (id == texture.newest) device_->residency.set_views(id, texture.views);
}

Status Engine::update(double now) {
  ++updates_;
  for (; !reopens_.empty() && reopens_.begin()->first <= now; reopens_.erase(reopens_.begin())) {
    const auto texture = textures_.find(reopens_.begin()->second);
    if (texture != textures_.end()) open_stream(texture->second);
  }
  for (Arrival& arrival :
       loader_->take(opening_ > 0 ? kArrivalsAFrameWhileOpening : kArrivalsAFrame)) {
    on_arrival(arrival, now);
  }
  if (device_ && !device_->lost) {
    if (const Status ran = run_device(now); !ran.ok()) device_->lost = ran.error();
  }
  chunks_.trim();
  loader_->submit(std::exchange(orders_, {}));
  events_.swap(coming_events_);
  coming_events_.clear();
  events_taken_ = 0;
  return device_ && device_->lost ? Error{ErrorCode::kDevice, device_->lost->message} : Status();
}

Status Engine::run_device(double now) {
  MIPSTREAM_TRY(device_->builder.begin_frame(now));
  show_new_revisions();
  for (const Command& command : device_->residency.plan(now)) obey(command);
  return device_->builder.end_frame();
}

void Engine::obey(const Command& command) {
  const UnitId& unit = command.unit;
  switch (command.kind) {
    case Command::kFetch:
      if (chunks_.request(unit, device_->builder.tiles_of(unit), command.rank)) {
        device_->residency.on_fetched(unit);
      } else if (streams_.at(unit.stream).ended) {
        device_->residency.on_failed(unit);
      }
      return;
    case Command::kRerank:
      return chunks_.rerank(unit, command.rank);
    case Command::kEvict:
      ++totals_.evictions;
      device_->builder.evict(unit);
      [[fallthrough]];
    case Command::kCancel:
      return chunks_.release(unit);
  }
}

void Engine::on_arrival(Arrival& arrival, double now) {
  const StreamId id = arrival.source;
  const auto found = streams_.find(id);
  if (found == streams_.end()) return;
  Stream& stream = found->second;
  if (arrival.kind == Arrival::kWarning)
    return report(Event::kWarning, *stream.texture, arrival.error);
  if (std::exchange(stream.opening, false)) --opening_;

  if (arrival.kind == Arrival::kHead) {
    stream.coded = &chunks_.add(id, std::move(arrival.head));
    if (device_) place(id);
  } else if (arrival.kind == Arrival::kChunk) {
    ++totals_.chunks_received;
    stream.texture->reopens = 0;
    for (const UnitId& unit : chunks_.on_chunk(id, arrival.tile, std::move(arrival.chunk))) {
      device_->residency.on_fetched(unit);
    }
  } else if (arrival.tile == kHeadTile) {
    on_source_failed(id, arrival.error, now);
  } else {
    for (const UnitId& unit : chunks_.units_awaiting(id, arrival.tile))
      on_unit_failed(unit, arrival.error);
  }
}

// Nothing more will come for the stream. What it shows stays.
void Engine::on_source_failed(StreamId id, const Error& error, double now) {
  Stream& stream = streams_.at(id);
  Texture& texture = *stream.texture;
  stream.ended = true;
  const bool replaced = error.code == ErrorCode::kGone && stream.coded != nullptr;
  if (stream.coded != nullptr) {
    for (const UnitId& unit : chunks_.incomplete_units(id)) device_->residency.on_failed(unit);
  }
  if (!replaced) {
    replacing_.erase(texture.handle);
    return report(Event::kFailed, texture, error);
  }
  if (id != texture.shown) close_stream(id);
  texture.newest = 0;
  replacing_.insert(texture.handle);
  // A cache that still has the old head would have this go round at full speed.
  reopens_.emplace(now + (texture.reopens == 0 ? 0 : backoff(texture.reopens).count()),
                   texture.handle);
  ++texture.reopens;
}

// A new revision takes over in one step, once it has what the view asks for.
void Engine::show_new_revisions() {
  std::erase_if(replacing_, [&](TextureHandle handle) {
    Texture& texture = textures_.at(handle);
    if (!device_->builder.picture(texture.newest)) return false;
    // From now on the old one gives way when memory is short.
    device_->residency.set_views(texture.shown, {});
    const bool has_old_picture = device_->builder.picture(texture.shown).has_value();
    if (has_old_picture && device_->residency.pending(texture.newest) > 0) return false;
    close_stream(std::exchange(texture.shown, texture.newest));
    texture.failure.reset();
    report(Event::kChanged, texture);
    return true;
  });
}

void Engine::on_picture_changed(StreamId stream) {
  Texture& texture = *streams_.at(stream).texture;
  if (stream == texture.shown) report(Event::kChanged, texture);
}

void Engine::on_unit_failed(const UnitId& unit, const Error& error) {
  device_->residency.on_failed(unit);
  report(Event::kFailed, *streams_.at(unit.stream).texture, error);
}

void Engine::report(Event::Kind kind, Texture& texture, std::optional<Error> error) {
  if (kind == Event::kChanged && std::exchange(texture.changed_in, updates_) == updates_) return;
  if (kind == Event::kFailed && std::exchange(texture.failure, error->code) == error->code) return;
  if (error) error = error->in(printable_location(texture.location));
  coming_events_.push_back({kind, texture.handle, texture.user, std::move(error)});
}

const Event* Engine::next_event() {
  while (events_taken_ < events_.size()) {
    const Event& event = events_[events_taken_++];
    // Its user pointer may be dangling if it was closed since.
    if (textures_.contains(event.texture)) return &event;
  }
  return nullptr;
}

EngineStats Engine::stats() const {
  EngineStats stats = totals_;
  stats.loader = loader_->stats();
  stats.textures = textures_.size();
  stats.pending = opening_ + replacing_.size();
  stats.gpu_budget = options_.builder.gpu_budget;
  stats.cpu_bytes = chunks_.bytes();
  stats.chunks_cancelled = chunks_.cancelled();
  if (!device_) return stats;
  stats.pending += device_->residency.pending() + device_->builder.pending();
  stats.fading = device_->builder.fading();
  stats.pool_bytes = device_->builder.pages().planned_bytes();
  stats.pool_bytes_used = device_->builder.pages().bytes_in_use();
  stats.gpu_bytes = device_->backend->memory_used();
  stats.texels_on_gpu += device_->builder.decodes().texels_on_gpu();
  stats.texels_on_cpu += device_->builder.decodes().texels_on_cpu();
  return stats;
}

}  // namespace mipstream::client

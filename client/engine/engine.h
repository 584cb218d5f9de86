// The client behind the C API. It ties the loader, the chunk store, the residency and the builder
// together, and owns what outlives a device: the textures, their chunks and their events.
#pragma once

#include <string>

#include "client/engine/builder.h"
#include "client/engine/chunk_store.h"

namespace mipstream::client {

using TextureHandle = uint64_t;

struct EngineOptions {
  BuilderOptions builder;
  ResidencyOptions residency;
  uint64_t cpu_budget = 64 << 20;
};

struct Event {
  enum Kind : uint8_t { kChanged, kFailed, kWarning };
  Kind kind = kChanged;
  TextureHandle texture = 0;
  void* user = nullptr;
  std::optional<Error> error;
};

struct TextureState {
  std::optional<ErrorCode> failure;
  // The rest is set if there is a picture.
  const TextureInfo* info = nullptr;
  StreamId stream = 0;
  Picture picture;
  uint32_t wanted_level = 0;
};

struct EngineStats {
  LoaderStats loader;
  uint64_t textures = 0;
  uint64_t pending = 0;
  uint64_t fading = 0;
  uint64_t gpu_bytes = 0;
  uint64_t gpu_budget = 0;
  uint64_t cpu_bytes = 0;
  uint64_t chunks_received = 0;
  uint64_t chunks_cancelled = 0;
  uint64_t texels_on_gpu = 0;
  uint64_t texels_on_cpu = 0;
  uint64_t evictions = 0;
  uint64_t pool_bytes = 0;
  uint64_t pool_bytes_used = 0;
};

class Engine final : private Builder::Listener {
 public:
  Engine(std::unique_ptr<Loader> loader, const EngineOptions& options);

  Loader& loader() { return *loader_; }
  Status attach(std::unique_ptr<Backend> backend);
  void detach();
  Status set_gpu_budget(uint64_t bytes);

  TextureHandle open(std::string location, const TextureOptions& options, void* user);
  void close(TextureHandle handle);
  Status set_views(TextureHandle handle, std::span<const View> views);
  Result<TextureState> state(TextureHandle handle) const;
  std::vector<TileId> resident_tiles(TextureHandle handle) const;

  // `now` is in seconds.
  Status update(double now);
  // Of the last update. It stays in place until the next.
  const Event* next_event();
  EngineStats stats() const;

 private:
  struct Texture {
    TextureHandle handle = 0;
    std::string location;
    TextureOptions options;
    void* user = nullptr;
    std::vector<View> views;
    std::optional<ErrorCode> failure;
    // These differ from a replacement of the source until the new revision is ready to be shown.
    StreamId shown = 0;
    StreamId newest = 0;
    unsigned reopens = 0;     // since a chunk last arrived
    uint64_t changed_in = 0;  // the last update with an event for it
  };
  struct Stream {
    Texture* texture = nullptr;
    const CodedTexture* coded = nullptr;  // once the head has come
    bool opening = true;
    bool ended = false;  // the loader has closed it
  };
  struct Device {
    Device(Engine& engine, std::unique_ptr<Backend> adopted);
    std::unique_ptr<Backend> backend;
    Residency residency;
    Builder builder;
    std::optional<Error> lost;
  };

  void open_stream(Texture& texture);
  void close_stream(StreamId id);
  uint32_t open_priority(const Texture& texture) const;
  void place(StreamId id);
  void on_arrival(Arrival& arrival, double now);
  void on_source_failed(StreamId id, const Error& error, double now);
  void show_new_revisions();
  Status run_device(double now);
  void obey(const Command& command);
  void report(Event::Kind kind, Texture& texture, std::optional<Error> error = {});

  void on_picture_changed(StreamId stream) override;
  void on_built(const UnitId& unit) override { chunks_.release(unit); }
  void on_unit_failed(const UnitId& unit, const Error& error) override;

  EngineOptions options_;
  std::unique_ptr<Loader> loader_;
  std::vector<Order> orders_;
  ChunkStore chunks_;
  std::unordered_map<TextureHandle, Texture> textures_;
  std::unordered_map<StreamId, Stream> streams_;
  std::multimap<double, TextureHandle> reopens_;  // by when
  std::set<TextureHandle> replacing_;
  TextureHandle last_handle_ = 0;
  StreamId last_stream_ = 0;
  ImageId last_image_ = 0;
  size_t opening_ = 0;
  uint64_t updates_ = 0;
  std::vector<Event> coming_events_;
  std::vector<Event> events_;
  size_t events_taken_ = 0;
  EngineStats totals_;
  std::unique_ptr<Device> device_;
};

}  // namespace mipstream::client

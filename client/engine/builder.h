// Carries out the residency's decisions on one device: builds images and pages from chunks, shows
// them once they are whole, and takes them away again.
//
// An ordinary texture changes size by getting a new image, into which the levels that stay are
// copied. The residency plans with images' sizes; the backend enforces the budget on real memory.
#pragma once

#include <set>
#include <unordered_map>

#include "client/engine/decode_queue.h"
#include "client/engine/page_pools.h"

namespace mipstream::client {

struct BuilderOptions {
  uint64_t gpu_budget = 256 << 20;
  uint64_t frame_texels = 4 << 20;
  double virtual_share = 0.75;
  double fade_seconds = 0.2;
  unsigned decode_threads = 1;
};

enum class TextureKind : uint8_t { kOrdinary, kVirtual, kBySize };

struct TextureOptions {
  TextureKind kind = TextureKind::kOrdinary;
  std::optional<Format> format;
  std::optional<int> effort;
  std::optional<Wrap> wrap_x;
  std::optional<Wrap> wrap_y;
};

// What a host needs in order to draw a stream.
struct Picture {
  ImageId image = 0;
  ImageId pool = 0;
  uint32_t first_level = 0;
  Format format = Format::kRgba8;
  bool is_virtual = false;
  float min_lod = 0;
  Wrap wrap_x = Wrap::kClamp;
  Wrap wrap_y = Wrap::kClamp;
};

// Times are in seconds.
class Builder {
 public:
  class Listener {
   public:
    virtual void on_picture_changed(StreamId stream) = 0;
    // Its chunks are no longer needed.
    virtual void on_built(const UnitId& unit) = 0;
    virtual void on_unit_failed(const UnitId& unit, const Error& error) = 0;

   protected:
    ~Listener() = default;
  };

  Builder(Backend& backend, Residency& residency, Listener& listener, const BuilderOptions& options,
          ImageId& last_image_id);

  Status set_budget(uint64_t bytes);
  // `coded` stays in place until remove().
  Status add(StreamId id, const CodedTexture& coded, const TextureOptions& options);
  void remove(StreamId id);
  // The tiles that a unit's own chunks are.
  std::vector<TileId> tiles_of(const UnitId& unit) const;

  // A frame: these three in order, with the residency's plan before evict().
  Status begin_frame(double now);
  void evict(const UnitId& unit);
  Status end_frame();

  // Empty until its base is resident.
  std::optional<Picture> picture(StreamId id) const;
  std::vector<TileId> resident_tiles(StreamId id) const { return pages_.shown_tiles(id); }
  bool uses_feedback() const { return uses_feedback_; }
  // Work that the residency does not count.
  size_t pending() const { return shrinking_.size() + (pages_.are_made() ? 0 : 1); }
  size_t fading() const { return fade_ends_.size() + pages_.fading(); }
  const PagePools& pages() const { return pages_; }
  const DecodeQueue& decodes() const { return decodes_; }

 private:
  using Ticket = DecodeQueue::Ticket;

  // The next image of a stream, with one or more new units.
  struct Growth {
    ImageId image = 0;
    std::vector<std::pair<uint32_t, Ticket>> levels;  // finest last
    size_t unfinished = 0;
  };
  struct Stream {
    const CodedTexture* coded = nullptr;
    Recipe recipe;
    uint32_t base_level = 0;
    std::optional<AccountId> pool;
    ImageId image = 0;
    uint64_t written_in = 0;  // the last batch that copied into the image
    // The image starts at the first, and should start at the second. Past the base is no image.
    uint32_t first_level = 0;
    uint32_t kept_level = 0;
    std::optional<Growth> growth;
    float fade_from = 0;
    double fade_start = 0;
    Wrap wrap_x = Wrap::kClamp;
    Wrap wrap_y = Wrap::kClamp;
  };
  struct Work {
    UnitId unit;
    std::optional<Page> page;
  };

  // builder.cpp
  Result<TextureShape> choose_shape(const TextureInfo& info, TextureKind kind) const;
  Result<Recipe> choose_recipe(const TextureInfo& info, const TextureOptions& options) const;
  void on_ended(const DecodeQueue::Ended& ended);
  void show_pages();
  Status start_decodes();
  bool start_page(const UnitId& unit, Stream& stream);
  Ticket start_work(const Work& work, const Stream& stream, std::vector<TilePlacement> tiles);
  void cancel_work(Ticket ticket);
  void resize_pools();
  Status remake_pools();
  void share_budget();
  bool on_out_of_memory(uint64_t wanted);
  bool is_memory_at_rest() const;

  // builder_levels.cpp
  static ImageDesc image_desc(const Stream& stream, uint32_t first_level);
  uint64_t image_bytes(const Stream& stream, uint32_t first_level);
  float min_lod(const Stream& stream) const;
  Result<bool> start_growth(const UnitId& unit, Stream& stream);
  void fail_for_lack_of_memory(const UnitId& unit);
  void finish_growth(StreamId id, Stream& stream);
  void abandon_growth(StreamId id, Stream& stream);
  void evict_level(const UnitId& unit, Stream& stream);
  Status shrink_images();
  void copy_levels(const Stream& stream, ImageId to, uint32_t first_level);
  void replace_image(StreamId id, Stream& stream, ImageId image, uint32_t first_level);

  Backend& backend_;
  Residency& residency_;
  Listener& listener_;
  BuilderOptions options_;
  ImageLedger images_;
  PagePools pages_;
  DecodeQueue decodes_;

  std::unordered_map<StreamId, Stream> streams_;
  std::map<Ticket, Work> works_;
  std::map<UnitId, Ticket> page_tickets_;
  std::set<Ticket> decoded_pages_;  // which wait for their parents to be shown
  std::set<StreamId> shrinking_;
  size_t growing_ = 0;
  std::deque<double> fade_ends_;

  uint64_t base_bytes_ = 0;
  // What the backend turned out to need beyond the sizes of the images.
  uint64_t slack_bytes_ = 0;
  double slack_time_ = 0;
  uint64_t slack_view_changes_ = 0;
  // The budget; or the one before, until the images have shrunk to a lower one.
  uint64_t shrink_limit_;

  Batch batch_;
  double now_ = 0;
  bool uses_feedback_ = false;
};

}  // namespace mipstream::client

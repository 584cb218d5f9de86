// What the engine needs of a device: images, a way to fill them, and two buffers for shaders.
//
// A backend makes no decisions. Levels, pages, borders, fades, the parent pool's layout and every
// budget are the engine's. All calls come from the render thread, and only wait() and read() block.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "common/core/image.h"
#include "common/core/result.h"
#include "common/core/texture_info.h"

namespace mipstream::client {

// Chosen by the caller and never reused; 0 is none.
using ImageId = uint64_t;

// A 2D image with mips: an ordinary texture's resident levels, a tail, or a pool of pages.
struct ImageDesc {
  uint32_t width = 0;
  uint32_t height = 0;
  uint32_t levels = 1;
  Format format = Format::kRgba8;
  bool srgb = true;
  // A pool is sampled, written and copied within itself for as long as it lives.
  bool is_pool = false;
  uint32_t layers = 1;
  uint32_t faces = 1;  // or 6, for a cube map

  uint32_t slices() const { return layers * faces; }
};

// A block's corner, in texels of the image's level.
struct ImagePoint {
  ImageId image = 0;
  uint32_t level = 0;
  uint32_t x = 0;
  uint32_t y = 0;
  uint32_t slice = 0;  // layer × faces + face
};

// How payloads become an image's blocks. If the formats are equal there is no block encoder: the
// chunks decode straight to blocks (GST), or the image is RGBA8.
struct Recipe {
  Codec codec = Codec::kWavelet;
  Format coded_format = Format::kRgba8;
  Format image_format = Format::kRgba8;
  int effort = 0;    // of the block encoder, 0 to 9
  bool srgb = true;  // whether the texture is, in 8 bits; this matters only beside half floats
};

// A decoded tile in the parent pool: tightly packed rows of the coded format, at an offset that is
// a multiple of kParentAlignment.
inline constexpr uint32_t kParentAlignment = 256;
struct PooledTile {
  uint32_t offset = 0;
  uint32_t width = 0;
  uint32_t height = 0;
};

// One tile, or one level of a tail.
struct DecodeJob {
  uint64_t ticket = 0;  // reported if the payload is bad; jobs may share one
  Recipe recipe;
  ByteSpan payload;
  std::shared_ptr<const void> payload_owner;  // for a decoder that reads it after submit()
  uint32_t width = 0;
  uint32_t height = 0;
  // For a refine chunk, as in ParentTile.
  std::optional<PooledTile> parent;
  uint32_t parent_x = 0;
  uint32_t parent_y = 0;
  // Where to keep the texels for children, if any will need them.
  std::optional<uint32_t> keep_offset;
  // No image when the job only rebuilds a parent. In a pool, an edge tile is written as whole
  // blocks.
  ImagePoint target;
  // Jobs of one wave are independent. Each sees what earlier waves and batches left in the parent
  // pool, and may overwrite what they read.
  uint32_t wave = 0;
};

// Blocks that the CPU decoded. The size is whole blocks, or ends at the level's edge.
struct Upload {
  ImagePoint target;
  Image blocks;
};

// The size is whole blocks, or ends at the edge of both levels. It never reads or writes what
// another part of its batch writes.
struct Copy {
  ImagePoint from;
  ImagePoint to;
  uint32_t width = 0;
  uint32_t height = 0;
};

// One frame's work. It takes effect after all that the host submitted before, and before all that
// the host submits next. Its parts are independent, but for the waves.
struct Batch {
  uint64_t serial = 0;  // counts up
  std::vector<Copy> copies;
  std::vector<Upload> uploads;
  std::vector<DecodeJob> decodes;  // sorted by wave
  // If not empty, replaces the start of the page table (see page_layout.h).
  std::span<const uint32_t> page_table;
};

// What the next batch may hold. Each payload and upload counts as its size rounded up to
// kStagingAlignment. An idle backend has room for a tile with all its ancestors.
inline constexpr uint32_t kStagingAlignment = 16;
constexpr uint64_t staged_bytes(uint64_t bytes) {
  return (bytes + kStagingAlignment - 1) / kStagingAlignment * kStagingAlignment;
}
struct Room {
  uint32_t decodes = 0;
  uint64_t staging_bytes = 0;
};

// A tile that shaders sampled, or would have. For an ordinary texture x and y are 0.
struct Sighting {
  uint32_t texture = 0;  // the id in its shader parameters
  uint32_t level = 0;
  uint32_t x = 0;
  uint32_t y = 0;
  float pixels = 0;  // about how many wanted it
};

struct DecodeFailure {
  uint64_t ticket = 0;
  Error error;
};

struct Progress {
  // Every batch up to this serial has finished, and its failures have been reported. The engine
  // shows a tile only then, so a bad payload never reaches the screen.
  uint64_t finished = 0;
  std::vector<DecodeFailure> failures;
  // All that the latest finished frame saw, if one has finished since the last poll.
  std::optional<std::vector<Sighting>> feedback;
};

struct BackendTraits {
  std::string name;
  uint32_t max_image_size = 0;
  // The fixed pool of decoded parents; 0 if the backend decodes nothing.
  uint32_t parent_pool_bytes = 0;
  bool has_page_table = false;
  uint32_t max_slices = 1;
};

// An error of kDevice from any call means that the device is lost. The destructor waits for the
// backend's own work, and must be safe on a lost device.
class Backend {
 public:
  virtual ~Backend() = default;

  virtual const BackendTraits& traits() const = 0;
  virtual bool can_sample(Format format, bool srgb) const = 0;
  // Where this is false, the engine decodes on the CPU and sends uploads.
  virtual bool can_decode(const Recipe& recipe) const = 0;

  // All device memory held now: images (destroyed ones too, until they are freed), the slack of
  // suballocation, the parent pool, scratch, staging and buffers.
  virtual uint64_t memory_used() const = 0;
  // What an image would take. The engine remembers the answer.
  virtual uint64_t image_bytes(const ImageDesc& desc) = 0;
  // Fails with kTooLarge if it would have to allocate past `memory_limit`, or the device has no
  // more memory. The engine then tries again in a later frame.
  virtual Status create_image(ImageId id, const ImageDesc& desc, uint64_t memory_limit) = 0;
  // Called after the last batch that names it. It is freed once the device is done with it, which
  // for the host's frames is when the next batch finishes.
  virtual void destroy_image(ImageId id) = 0;

  // A frame is poll(), room(), submit(). There is a batch in every frame, though it may be empty.
  // Copies and the page table are always accepted, even when there is no room.
  virtual Result<Progress> poll() = 0;
  virtual Room room() const = 0;
  virtual Status submit(const Batch& batch) = 0;

  // For tools and tests: waits for every batch, and reads a level back.
  virtual Status wait() = 0;
  virtual Result<Image> read(ImageId image, uint32_t level) = 0;
};

}  // namespace mipstream::client

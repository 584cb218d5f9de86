// The exact mip chain of a texture, by tile: what an encoder reads.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <vector>

#include "common/core/image.h"
#include "common/core/pyramid.h"
#include "server/transcode/meaning.h"

namespace mipstream::transcode {

// Hears how much of some work is done, from 0 to 1, on any thread. An error stops the work.
using Progress = std::function<Status(double fraction)>;

struct SourceFacts {
  Extent extent;
  uint32_t levels = 0;
  uint32_t faces = 1;
  Format format = Format::kRgba8;
  bool srgb = true;
  bool has_alpha = false;
  uint32_t layers = 1;
  Role role = Role::kColor;  // for which the mips were made
  RoleOrigin role_origin = RoleOrigin::kDefault;
  Wrap wrap_x = Wrap::kClamp;
  Wrap wrap_y = Wrap::kClamp;
  bool suits_any_precision = false;  // each Precision would have given this same chain

  // Each face of each layer is an image, with a chain of its own.
  uint32_t images() const { return layers * faces; }
  uint32_t image_of(const TileId& tile) const { return tile.layer * faces + tile.face; }
  Pyramid pyramid() const { return {extent, levels}; }
  uint64_t bytes(uint32_t finest_level = 0) const;
};

// Threads may share it.
class TileSource {
 public:
  virtual ~TileSource() = default;

  const SourceFacts& facts() const { return facts_; }
  // 0, unless LoadOptions::coarse_only left the finer levels out.
  uint32_t finest_level() const { return finest_level_; }
  // The view points into the source, or into `buffer`.
  virtual Result<ImageView> tile(const TileId& tile, Bytes& buffer) const = 0;
  // Whether its levels are in a scratch file, not in memory.
  virtual bool on_disk() const { return false; }

 protected:
  SourceFacts facts_;
  uint32_t finest_level_ = 0;
};

// How much of a source's texels its chain keeps.
enum class Precision : uint8_t {
  kExact,
  kFullDepth,  // only the channels of the role, and normals at unit length
  kSuited,     // and 16-bit colour becomes 8-bit, as GPUs hold it
  kEightBits,  // and so does every other 16-bit source
};

struct LoadOptions {
  // Whether a file's blocks stay blocks, if it has any. Otherwise they become texels.
  bool keep_blocks = false;
  Meaning meaning;
  Precision precision = Precision::kSuited;
  // Lets the source drop the levels finer than coarse_level(), once it has filtered them.
  bool coarse_only = false;
  uint64_t max_texels = kMaxImageTexels;
  // A larger chain goes to a scratch file in `scratch_folder` (see ScratchFile::create).
  uint64_t max_memory_bytes = 256 << 20;
  std::filesystem::path scratch_folder;
  Progress progress;
};

// Touching fresh memory for a large level 0 takes longer than decoding a JPEG, and most textures
// are never seen so close. From this level on, a chain is small or a sixteenth of the whole.
uint32_t coarse_level(const Pyramid& pyramid);

// Errors give the cause, and leave the file's name to the caller.
Result<std::unique_ptr<TileSource>> load_source(const sources::File& file,
                                                const LoadOptions& options = {});

// As for a file of these RGBA8, RGBA16 or RGBA16F texels, which are copied.
Result<std::unique_ptr<TileSource>> load_source(ImageView image, const LoadOptions& options);

// Makes the mips of an RGBA8 sRGB image, which is not copied and must outlive the source.
Result<std::unique_ptr<TileSource>> source_from_image(ImageView image, unsigned threads = 0);

// Authored chains of colour texels or blocks: faces[face][level], finest first, for one face or
// six.
Result<std::unique_ptr<TileSource>> source_from_chains(std::vector<std::vector<Image>> faces,
                                                       bool srgb);

}  // namespace mipstream::transcode

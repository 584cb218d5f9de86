// The exact mip chain of a texture, by tile: what an encoder reads.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <vector>

#include "common/core/image.h"
#include "common/core/pyramid.h"
#include "server/sources/file.h"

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

  Pyramid pyramid() const { return {extent, levels}; }
  uint64_t bytes() const;
};

// Threads may share it.
class TileSource {
 public:
  virtual ~TileSource() = default;

  const SourceFacts& facts() const { return facts_; }
  // The view points into the source, or into `buffer`.
  virtual Result<ImageView> tile(const TileId& tile, Bytes& buffer) const = 0;
  // Whether facts().bytes() are in a scratch file, not in memory.
  virtual bool on_disk() const { return false; }

 protected:
  SourceFacts facts_;
};

struct LoadOptions {
  // Whether a DDS file's blocks stay blocks. Otherwise they become RGBA8.
  bool keep_blocks = false;
  uint64_t max_texels = kMaxImageTexels;
  // A larger chain goes to a scratch file in `scratch_folder` (see ScratchFile::create).
  uint64_t max_memory_bytes = 256 << 20;
  std::filesystem::path scratch_folder;
  Progress progress;
};

// Errors give the cause, and leave the file's name to the caller.
Result<std::unique_ptr<TileSource>> load_source(const sources::File& file,
                                                const LoadOptions& options = {});

// Makes the mips of an RGBA8 sRGB image, which is not copied and must outlive the source.
Result<std::unique_ptr<TileSource>> source_from_image(ImageView image, unsigned threads = 0);

// Authored chains of RGBA8 or blocks: faces[face][level], finest first, for one face or six.
Result<std::unique_ptr<TileSource>> source_from_chains(std::vector<std::vector<Image>> faces,
                                                       bool srgb);

}  // namespace mipstream::transcode

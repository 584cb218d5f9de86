#pragma once

#include <memory>

#include "common/files/parse/stored_texture.h"
#include "server/sources/file_type.h"

namespace mipstream::sources {

// One level of a stored texture, as if it were not compressed.
class LevelBytes {
 public:
  // `file` and `texture` must outlive the result.
  static std::unique_ptr<LevelBytes> open(const File& file, FileType type,
                                          const StoredTexture& texture, uint32_t level);
  virtual ~LevelBytes() = default;

  // Whole rows of blocks. Under Zstandard and zlib, going back starts the level again.
  virtual Status read(uint64_t offset, std::span<uint8_t> into) = 0;
};

}  // namespace mipstream::sources

#pragma once

#include <memory>
#include <mutex>

#include "common/container/index.h"
#include "common/core/image.h"
#include "common/core/texture_info.h"
#include "server/sources/file.h"

namespace mipstream::server {

// A .mstx file, served as it is coded. It keeps no descriptor, since a server may know very many:
// each call takes the same file, opened anew. Threads may share it.
class CodedFile {
 public:
  static Result<std::shared_ptr<CodedFile>> open(const sources::File& file);

  // As a server sends it, with no index.
  const Bytes& head() const { return head_; }
  uint64_t stamp() const { return stamp_; }

  // Verified, and for a tile below the tail.
  Result<Bytes> chunk(const sources::File& file, const TileId& tile);
  // For a tile that the file has as a refine chunk: a lossless key chunk of the same texels.
  Result<Bytes> key_chunk(const sources::File& file, const TileId& tile);

 private:
  Result<container::ByteRange> locate(const sources::File& file, const TileId& tile);
  Result<Image> decode(const sources::File& file, const TileId& tile);

  Bytes head_;
  TextureInfo texture_;
  uint64_t stamp_ = 0;
  std::mutex mutex_;
  container::Index index_;
};

}  // namespace mipstream::server

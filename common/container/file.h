// The head that opens a texture, and the .mstx file behind it. proto/container.md is the spec.
//
// A file starts with a head, and a server's first reply is one. So a client fetches the first
// kFirstReadBytes of a URL, parses them, and learns which of the two it is talking to.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>

#include "common/container/index.h"
#include "common/core/bytes.h"
#include "common/core/result.h"

namespace mipstream::container {

inline constexpr uint8_t kFormatVersion = 1;
inline constexpr size_t kHeaderBytes = 16;
// Holds the whole head, unless the tail is unusually large (lossless noise, or many layers).
inline constexpr size_t kFirstReadBytes = 16 << 10;
inline constexpr size_t kMaxTailBytes = 64 << 20;

struct Head {
  // These point into the bytes that were parsed. Pass them to proto::parse_manifest and open_tail.
  ByteSpan manifest;
  ByteSpan tail;
  // Set for a file. With none, the head came from a server, which has a URL for each chunk.
  std::optional<Index> index;
  uint64_t size = 0;
};

// Whether the bytes start as a head does.
bool has_magic(ByteSpan prefix);
// How many bytes parse_head needs, from the first kHeaderBytes.
Result<uint64_t> head_size(ByteSpan prefix);
// kIncomplete if more bytes may mend it, kUnsupported for a newer version, or else kCorrupt.
Result<Head> parse_head(ByteSpan prefix);

// A server's first reply.
Result<Bytes> write_served_head(ByteSpan manifest, ByteSpan tail);

struct ChunkSize {
  TileId tile;
  uint32_t bytes = 0;
};

// All of a file but its chunks, which need not be in memory.
class FileLayout {
 public:
  using Sink = std::function<Status(ByteSpan bytes)>;

  // `chunks` are in the order of precedes(), and leave out the tail's levels.
  static Result<FileLayout> plan(ByteSpan manifest, ByteSpan tail,
                                 std::span<const ChunkSize> chunks);

  uint64_t size() const { return size_; }
  // Writes the file in order. write_chunk(i) must append the i-th chunk to where `sink` does.
  Status write(const Sink& sink, const std::function<Status(size_t chunk)>& write_chunk) const;

 private:
  // The head or a leaf, and the number of chunks that follow it.
  struct Piece {
    Bytes bytes;
    size_t chunks = 0;
  };
  uint64_t add_directory(std::span<const ChunkSize> chunks);

  std::vector<Piece> pieces_;
  uint64_t size_ = 0;
};

struct SealedChunk {
  TileId tile;
  Bytes bytes;
};

// A whole file in memory, from chunks in any order.
Result<Bytes> write_file(ByteSpan manifest, ByteSpan tail, std::vector<SealedChunk> chunks);

}  // namespace mipstream::container

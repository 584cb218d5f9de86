// Where each chunk lies in a .mstx file.
//
// The index is a tree of directories. The root is in the head; a leaf lies just before the chunks
// that it lists, so a prefix of a file holds the index of all that it holds.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "common/core/bytes.h"
#include "common/core/pyramid.h"
#include "common/core/result.h"

namespace mipstream::container {

struct ByteRange {
  uint64_t offset = 0;
  uint64_t size = 0;

  uint64_t end() const { return offset + size; }
  bool operator==(const ByteRange&) const = default;
};

struct Location {
  enum Kind : uint8_t {
    kAbsent,  // the file has no such tile
    kChunk,   // `range` is the tile's chunk
    kLeaf,    // pass the bytes of `range` to Index::add_leaf, and ask again
  };
  Kind kind = kAbsent;
  ByteRange range;
};

class Index {
 public:
  // A chunk, or a leaf that has not been added yet.
  struct Entry {
    TileId tile;        // of a leaf, the first under it
    uint32_t size = 0;  // of the chunk or of the leaf's directory
    uint64_t offset = 0;
    uint64_t bytes_under = 0;  // all that a leaf lists, which follows it; 0 for a chunk
  };

  // `offset` is where the head ends. The head's checksum seeds those of the leaves.
  static Result<Index> from_root(ByteSpan root, uint64_t offset, uint32_t head_checksum);

  Location find(const TileId& tile) const;
  // Adding a leaf twice is harmless. After an error the index is as it was.
  Status add_leaf(uint64_t offset, ByteSpan bytes);

  // In the file's order, with no gaps but those of the leaves that were added.
  std::span<const Entry> entries() const { return entries_; }
  uint64_t file_size() const { return file_size_; }

 private:
  std::vector<Entry> entries_;
  uint64_t file_size_ = 0;
  uint32_t head_checksum_ = 0;
};

// For writers: a directory's bytes, with no checksum. Chunks come before leaves, and the offsets
// are not read.
Bytes write_directory(std::span<const Index::Entry> entries);
// The checksum that ends a leaf.
uint32_t leaf_checksum(ByteSpan directory, uint64_t offset, uint32_t head_checksum);

}  // namespace mipstream::container

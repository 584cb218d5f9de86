#include "common/container/index.h"

#include <algorithm>
#include <string>

#include "common/container/address.h"
#include "common/container/hash.h"

namespace mipstream::container {
namespace {

// Keeps every sum of offsets far from overflow.
constexpr uint64_t kMaxFileBytes = uint64_t{1} << 60;

// How a chunk's address follows from the one before it.
enum Step : uint8_t { kNextColumn = 0, kNextRow = 1, kNextLevel = 2, kExplicit = 3 };

TileId after(TileId tile, Step step) {
  if (step == kNextColumn) return {tile.layer, tile.face, tile.level, tile.y, tile.x + 1};
  if (step == kNextRow) return {tile.layer, tile.face, tile.level, tile.y + 1, 0};
  return {.level = tile.level - 1};
}

uint64_t end_of(const Index::Entry& entry) { return entry.offset + entry.size + entry.bytes_under; }

// Empty unless the directory is well formed and its addresses rise.
std::optional<std::vector<Index::Entry>> read_directory(ByteSpan bytes, uint64_t offset) {
  std::vector<Index::Entry> entries;
  ByteReader reader(bytes);
  const uint64_t chunks = reader.read_varint();
  while (!reader.rest().empty() && !reader.failed()) {
    const bool leaf = entries.size() >= chunks;
    const uint64_t first = reader.read_varint();
    const Step step = leaf ? kExplicit : static_cast<Step>(first & 3);
    const uint64_t size = leaf ? first : first >> 2;
    const uint64_t under = leaf ? reader.read_varint() : 0;
    if (step != kExplicit && entries.empty()) return std::nullopt;
    const auto tile = step == kExplicit ? read_address(reader) : after(entries.back().tile, step);
    if (!tile || (!entries.empty() && !precedes(entries.back().tile, *tile))) return std::nullopt;
    if (size == 0 || size > kMaxChunkBytes || leaf != (under > 0) || under > kMaxFileBytes) {
      return std::nullopt;
    }
    entries.push_back({*tile, static_cast<uint32_t>(size), offset, under});
    offset = end_of(entries.back());
    if (offset > kMaxFileBytes) return std::nullopt;
  }
  if (reader.failed() || entries.size() < chunks) return std::nullopt;
  return entries;
}

}  // namespace

Result<Index> Index::from_root(ByteSpan root, uint64_t offset, uint32_t head_checksum) {
  auto entries = read_directory(root, offset);
  if (!entries) return Error{ErrorCode::kCorrupt, "the root of the index is malformed"};
  Index index;
  index.entries_ = std::move(*entries);
  index.file_size_ = index.entries_.empty() ? offset : end_of(index.entries_.back());
  index.head_checksum_ = head_checksum;
  return index;
}

Location Index::find(const TileId& tile) const {
  const auto next = std::partition_point(entries_.begin(), entries_.end(), [&](const Entry& entry) {
    return !precedes(tile, entry.tile);
  });
  if (next == entries_.begin()) return {};
  const Entry& entry = *(next - 1);
  if (entry.bytes_under > 0) return {Location::kLeaf, {entry.offset, entry.size}};
  if (entry.tile != tile) return {};
  return {Location::kChunk, {entry.offset, entry.size}};
}

Status Index::add_leaf(uint64_t offset, ByteSpan bytes) {
  const auto leaf = std::partition_point(entries_.begin(), entries_.end(),
                                         [&](const Entry& entry) { return entry.offset < offset; });
  if (leaf == entries_.end() || leaf->offset != offset || leaf->bytes_under == 0) return {};

  const auto damaged = [&](const char* cause) {
    return Error{ErrorCode::kCorrupt,
                 "the index at byte " + std::to_string(offset) + " is damaged: " + cause};
  };
  if (bytes.size() != leaf->size || bytes.size() <= sizeof(uint32_t)) {
    return damaged("it has the wrong size");
  }
  const ByteSpan directory = bytes.first(bytes.size() - sizeof(uint32_t));
  if (load_le<uint32_t>(bytes.data() + directory.size()) !=
      leaf_checksum(directory, offset, head_checksum_)) {
    return damaged("its checksum does not match");
  }
  const auto listed = read_directory(directory, offset + leaf->size);
  if (!listed || listed->empty() || listed->front().tile != leaf->tile ||
      end_of(listed->back()) != end_of(*leaf) ||
      (leaf + 1 != entries_.end() && !precedes(listed->back().tile, (leaf + 1)->tile))) {
    return damaged("it does not agree with the directory above it");
  }
  entries_.insert(entries_.erase(leaf), listed->begin(), listed->end());
  return {};
}

Bytes write_directory(std::span<const Index::Entry> entries) {
  Bytes out;
  append_varint(out, std::count_if(entries.begin(), entries.end(),
                                   [](const auto& entry) { return entry.bytes_under == 0; }));
  const TileId* previous = nullptr;
  for (const Index::Entry& entry : entries) {
    Step step = kExplicit;
    if (entry.bytes_under > 0) {
      append_varint(out, entry.size);
      append_varint(out, entry.bytes_under);
    } else {
      for (const Step candidate : {kNextColumn, kNextRow, kNextLevel}) {
        if (previous != nullptr && after(*previous, candidate) == entry.tile) step = candidate;
      }
      append_varint(out, uint64_t{entry.size} << 2 | step);
    }
    if (step == kExplicit) append_address(out, entry.tile);
    previous = &entry.tile;
  }
  return out;
}

uint32_t leaf_checksum(ByteSpan directory, uint64_t offset, uint32_t head_checksum) {
  return hash32(directory, offset ^ uint64_t{head_checksum} << 32);
}

}  // namespace mipstream::container

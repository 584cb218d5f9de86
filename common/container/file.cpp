#include "common/container/file.h"

#include <algorithm>
#include <array>
#include <string>

#include "common/container/address.h"
#include "common/container/chunk.h"
#include "common/container/hash.h"

namespace mipstream::container {
namespace {

constexpr std::array<uint8_t, 4> kMagic = {'M', 'S', 'T', 'X'};
enum Origin : uint8_t { kFile = 0, kServer = 1 };

// Together they keep a directory near 3 KiB, and reach 8 million tiles two leaves deep.
constexpr size_t kChunksPerDirectory = 512;
constexpr size_t kLeavesPerDirectory = 128;

struct Header {
  uint8_t origin = 0;
  uint16_t manifest_bytes = 0;
  uint16_t root_bytes = 0;
  uint32_t tail_bytes = 0;

  size_t checked_bytes() const { return kHeaderBytes + manifest_bytes + root_bytes; }
  uint64_t head_bytes() const { return checked_bytes() + sizeof(uint32_t) + uint64_t{tail_bytes}; }
};

// The header has a check of its own, or a damaged size would read as a file that ends early.
uint16_t header_check(ByteSpan header) {
  return static_cast<uint16_t>(hash64(header.first(kHeaderBytes - sizeof(uint16_t))));
}

Error ends_early(size_t have, uint64_t need, const char* part) {
  return {ErrorCode::kIncomplete, "truncated: " + std::string(part) + " takes " +
                                      std::to_string(need) + " bytes, and there are only " +
                                      std::to_string(have)};
}

Result<Header> parse_header(ByteSpan prefix) {
  if (!std::equal(kMagic.begin(), kMagic.begin() + std::min(prefix.size(), kMagic.size()),
                  prefix.begin())) {
    return Error{ErrorCode::kCorrupt, "not a mipstream texture: it does not start with \"MSTX\""};
  }
  if (prefix.size() < kHeaderBytes) return ends_early(prefix.size(), kHeaderBytes, "the header");
  ByteReader reader(prefix.subspan(kMagic.size()));
  const auto version = reader.read<uint8_t>();
  const Header header = {reader.read<uint8_t>(), reader.read<uint16_t>(), reader.read<uint16_t>(),
                         reader.read<uint32_t>()};
  const bool intact = reader.read<uint16_t>() == header_check(prefix);
  if (version > kFormatVersion) {
    return Error{ErrorCode::kUnsupported,
                 "format version " + std::to_string(version) + " is newer than version " +
                     std::to_string(kFormatVersion) + ", which this build reads" +
                     (intact ? "" : "; or the header is damaged")};
  }
  if (!intact) {
    return Error{ErrorCode::kCorrupt, "the header is damaged: its checksum does not match"};
  }
  if (version == 0 || header.origin > kServer || header.tail_bytes > kMaxTailBytes ||
      (header.origin == kServer) != (header.root_bytes == 0)) {
    return Error{ErrorCode::kCorrupt, "the header is malformed"};
  }
  return header;
}

Result<Bytes> write_head(ByteSpan manifest, ByteSpan root, ByteSpan tail) {
  if (manifest.size() > UINT16_MAX || tail.size() > kMaxTailBytes) {
    return Error{ErrorCode::kTooLarge, "the manifest or the tail is too large for a head"};
  }
  Bytes head(kMagic.begin(), kMagic.end());
  head.push_back(kFormatVersion);
  head.push_back(root.empty() ? kServer : kFile);
  append_le<uint16_t>(head, manifest.size());
  append_le<uint16_t>(head, root.size());
  append_le<uint32_t>(head, tail.size());
  append_le(head, header_check(head));
  append(head, manifest);
  append(head, root);
  append_le(head, hash32(head));
  append(head, tail);
  return head;
}

}  // namespace

bool has_magic(ByteSpan prefix) {
  return prefix.size() >= kMagic.size() && std::equal(kMagic.begin(), kMagic.end(), prefix.begin());
}

Result<uint64_t> head_size(ByteSpan prefix) {
  MIPSTREAM_ASSIGN(const Header header, parse_header(prefix));
  return header.head_bytes();
}

Result<Head> parse_head(ByteSpan prefix) {
  MIPSTREAM_ASSIGN(const Header header, parse_header(prefix));
  Head head;
  head.size = header.head_bytes();
  if (prefix.size() < head.size) {
    return ends_early(prefix.size(), head.size, "the head with the first picture");
  }
  ByteReader reader(prefix.subspan(kHeaderBytes));
  head.manifest = reader.take(header.manifest_bytes);
  const ByteSpan root = reader.take(header.root_bytes);
  const auto checksum = reader.read<uint32_t>();
  head.tail = reader.take(header.tail_bytes);
  if (checksum != hash32(prefix.first(header.checked_bytes()))) {
    return Error{ErrorCode::kCorrupt,
                 "the manifest or the index is damaged: its checksum does not match"};
  }
  if (header.origin == kFile) {
    MIPSTREAM_ASSIGN(head.index, Index::from_root(root, head.size, checksum));
  }
  return head;
}

Result<Bytes> write_served_head(ByteSpan manifest, ByteSpan tail) {
  return write_head(manifest, {}, tail);
}

// Adds a directory and then its leaves, and returns the bytes of all that it lists.
uint64_t FileLayout::add_directory(std::span<const ChunkSize> chunks) {
  const size_t self = pieces_.size();
  const size_t direct = std::min(chunks.size(), kChunksPerDirectory);
  pieces_.push_back({{}, direct});

  std::vector<Index::Entry> entries;
  for (const ChunkSize& chunk : chunks.first(direct)) entries.push_back({chunk.tile, chunk.bytes});
  auto rest = chunks.subspan(direct);
  const size_t share =
      std::max(kChunksPerDirectory, (rest.size() + kLeavesPerDirectory - 1) / kLeavesPerDirectory);
  while (!rest.empty()) {
    const auto group = rest.first(std::min(share, rest.size()));
    rest = rest.subspan(group.size());
    const size_t leaf = pieces_.size();
    const uint64_t under = add_directory(group);
    const auto size = static_cast<uint32_t>(pieces_[leaf].bytes.size() + sizeof(uint32_t));
    entries.push_back({group.front().tile, size, 0, under});
  }
  pieces_[self].bytes = write_directory(entries);

  uint64_t listed = 0;
  for (const Index::Entry& entry : entries) listed += entry.size + entry.bytes_under;
  return listed;
}

Result<FileLayout> FileLayout::plan(ByteSpan manifest, ByteSpan tail,
                                    std::span<const ChunkSize> chunks) {
  for (size_t index = 0; index < chunks.size(); ++index) {
    const ChunkSize& chunk = chunks[index];
    if (chunk.bytes == 0 || chunk.bytes > kMaxChunkBytes ||
        (index > 0 && !precedes(chunks[index - 1].tile, chunk.tile))) {
      return Error{ErrorCode::kInvalidArgument,
                   describe(chunk.tile) + " is empty, too large or out of order"};
    }
  }
  FileLayout layout;
  layout.add_directory(chunks);
  Bytes& head = layout.pieces_.front().bytes;
  MIPSTREAM_ASSIGN(head, write_head(manifest, head, tail));
  const auto checksum = load_le<uint32_t>(&head[head.size() - tail.size() - sizeof(uint32_t)]);

  size_t next = 0;
  for (Piece& piece : layout.pieces_) {
    if (layout.size_ > 0)
      append_le(piece.bytes, leaf_checksum(piece.bytes, layout.size_, checksum));
    layout.size_ += piece.bytes.size();
    for (size_t count = 0; count < piece.chunks; ++count) layout.size_ += chunks[next++].bytes;
  }
  return layout;
}

Status FileLayout::write(const Sink& sink, const std::function<Status(size_t)>& write_chunk) const {
  size_t next = 0;
  for (const Piece& piece : pieces_) {
    MIPSTREAM_TRY(sink(piece.bytes));
    for (size_t count = 0; count < piece.chunks; ++count) MIPSTREAM_TRY(write_chunk(next++));
  }
  return {};
}

Result<Bytes> write_file(ByteSpan manifest, ByteSpan tail, std::vector<SealedChunk> chunks) {
  std::sort(chunks.begin(), chunks.end(),
            [](const SealedChunk& a, const SealedChunk& b) { return precedes(a.tile, b.tile); });
  std::vector<ChunkSize> sizes;
  sizes.reserve(chunks.size());
  for (const SealedChunk& chunk : chunks) {
    sizes.push_back({chunk.tile, static_cast<uint32_t>(chunk.bytes.size())});
  }
  MIPSTREAM_ASSIGN(const FileLayout layout, FileLayout::plan(manifest, tail, sizes));
  Bytes file;
  file.reserve(layout.size());
  const auto sink = [&](ByteSpan bytes) {
    append(file, bytes);
    return Status();
  };
  MIPSTREAM_TRY(layout.write(sink, [&](size_t index) { return sink(chunks[index].bytes); }));
  return file;
}

}  // namespace mipstream::container

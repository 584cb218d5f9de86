#include "server/sources/readers/level_bytes.h"

#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>

#include <algorithm>

#include "common/files/parse/run_lengths.h"

namespace mipstream::sources {
namespace {

struct Place {
  const File& file;
  FileType type;
  const StoredTexture& texture;
  uint32_t level;

  Result<Bytes> coded_bytes(uint64_t offset, uint64_t most) const {
    const StoredTexture::Level& stored = texture.levels[level];
    return file.read_up_to(stored.offset + offset,
                           std::min(most, stored.compressed_bytes - offset));
  }
};

class PlainBytes final : public LevelBytes {
 public:
  explicit PlainBytes(const Place& place) : place_(place) {}

  Status read(uint64_t offset, std::span<uint8_t> into) override {
    return place_.file.read(place_.texture.levels[place_.level].offset + offset, into);
  }

 private:
  Place place_;
};

class RunLengthBytes final : public LevelBytes {
 public:
  explicit RunLengthBytes(const Place& place) : place_(place) {}

  Status read(uint64_t offset, std::span<uint8_t> into) override {
    const uint64_t row_bytes = place_.texture.row_bytes(0);
    const uint64_t first = offset / row_bytes;
    const uint64_t known = std::min<uint64_t>(first / kRowsPerMark, marks_.size() - 1);
    RunState state = marks_[known];
    for (uint64_t row = known * kRowsPerMark; row < first + into.size() / row_bytes; ++row) {
      MIPSTREAM_ASSIGN(const Bytes codes,
                       place_.coded_bytes(state.offset, max_coded_row_bytes(place_.texture)));
      // The rows on the way to the first pass through its place.
      const auto to = into.subspan((std::max(row, first) - first) * row_bytes, row_bytes);
      if (!expand_row(place_.texture, codes, state, to)) {
        return unreadable(place_.type, "its runs end in row " + std::to_string(row));
      }
      if (row + 1 == marks_.size() * kRowsPerMark) marks_.push_back(state);
    }
    return {};
  }

 private:
  static constexpr uint64_t kRowsPerMark = 16;

  Place place_;
  std::vector<RunState> marks_ = {RunState()};
};

// Each step takes what it uses off the front of both spans, and says whether the stream has ended.
class Zstandard {
 public:
  Result<bool> step(ByteSpan& from, std::span<uint8_t>& to) {
    if (!context_) return Error{ErrorCode::kUnavailable, "out of memory"};
    ZSTD_inBuffer input = {from.data(), from.size(), 0};
    ZSTD_outBuffer output = {to.data(), to.size(), 0};
    const size_t outcome = ZSTD_decompressStream(context_.get(), &output, &input);
    if (ZSTD_isError(outcome) != 0) return Error{ErrorCode::kCorrupt, ZSTD_getErrorName(outcome)};
    from = from.subspan(input.pos);
    to = to.subspan(output.pos);
    return outcome == 0;
  }

 private:
  std::unique_ptr<ZSTD_DCtx, size_t (*)(ZSTD_DCtx*)> context_{ZSTD_createDCtx(), ZSTD_freeDCtx};
};

class Zlib {
 public:
  Zlib() { inflateInit(&stream_); }
  Zlib(const Zlib&) = delete;
  ~Zlib() { inflateEnd(&stream_); }

  Result<bool> step(ByteSpan& from, std::span<uint8_t>& to) {
    stream_.next_in = from.data();
    stream_.avail_in = from.size();
    stream_.next_out = to.data();
    stream_.avail_out = std::min<size_t>(to.size(), UINT32_MAX);
    const int outcome = inflate(&stream_, Z_NO_FLUSH);
    if (outcome != Z_OK && outcome != Z_STREAM_END && outcome != Z_BUF_ERROR) {
      return Error{ErrorCode::kCorrupt, stream_.msg != nullptr ? stream_.msg : zError(outcome)};
    }
    from = from.last(stream_.avail_in);
    to = to.subspan(stream_.next_out - to.data());
    return outcome == Z_STREAM_END;
  }

 private:
  z_stream stream_ = {};
};

template <typename Inflater>
class InflatedBytes final : public LevelBytes {
 public:
  explicit InflatedBytes(const Place& place) : place_(place) {}

  Status read(uint64_t offset, std::span<uint8_t> into) override {
    // A failure leaves no stream, so the next read starts afresh.
    std::unique_ptr<Stream> stream = std::move(stream_);
    if (!stream || offset < stream->produced) stream = std::make_unique<Stream>();
    while (stream->produced < offset) {
      MIPSTREAM_TRY(fill(*stream, into.first(std::min(into.size(), offset - stream->produced))));
    }
    MIPSTREAM_TRY(fill(*stream, into));
    const StoredTexture& texture = place_.texture;
    if (stream->produced == texture.surface_bytes(place_.level) * texture.layers * texture.faces) {
      return finish(*stream);
    }
    stream_ = std::move(stream);
    return {};
  }

 private:
  struct Stream {
    Inflater inflater;
    Bytes buffer;
    ByteSpan unread;
    uint64_t consumed = 0;
    uint64_t produced = 0;
    bool ended = false;
  };

  Error damaged(const std::string& cause) const {
    return unreadable(place_.type, "level " + std::to_string(place_.level) + ": " + cause);
  }

  Status step(Stream& stream, std::span<uint8_t>& to) {
    if (stream.unread.empty()) {
      MIPSTREAM_ASSIGN(stream.buffer, place_.coded_bytes(stream.consumed, 128 << 10));
      stream.consumed += stream.buffer.size();
      stream.unread = stream.buffer;
    }
    const size_t before = stream.unread.size() + to.size();
    const Result<bool> ended = stream.inflater.step(stream.unread, to);
    if (!ended.ok()) return damaged(ended.error().message);
    if (stream.unread.size() + to.size() == before) return damaged("its data ends early");
    stream.ended = *ended;
    return {};
  }

  Status fill(Stream& stream, std::span<uint8_t> to) {
    stream.produced += to.size();
    while (!to.empty()) MIPSTREAM_TRY(step(stream, to));
    return {};
  }

  // The checksum comes after the last byte.
  Status finish(Stream& stream) {
    uint8_t extra = 0;
    for (std::span<uint8_t> to(&extra, 1); !stream.ended;) {
      MIPSTREAM_TRY(step(stream, to));
      if (to.empty()) return damaged("it has more data than texels");
    }
    return {};
  }

  Place place_;
  std::unique_ptr<Stream> stream_;
};

}  // namespace

std::unique_ptr<LevelBytes> LevelBytes::open(const File& file, FileType type,
                                             const StoredTexture& texture, uint32_t level) {
  const Place place = {file, type, texture, level};
  switch (texture.compression) {
    case Compression::kNone:
      return std::make_unique<PlainBytes>(place);
    case Compression::kZstd:
      return std::make_unique<InflatedBytes<Zstandard>>(place);
    case Compression::kZlib:
      return std::make_unique<InflatedBytes<Zlib>>(place);
    default:
      return std::make_unique<RunLengthBytes>(place);
  }
}

}  // namespace mipstream::sources

#include <sys/socket.h>

#include <cmath>

#include "bench/stream/parts.h"
#include "common/container/hash.h"
#include "proto/manifest.h"
#include "server/sources/image_reader.h"

namespace mipstream::bench {
namespace {

constexpr int kRounds = 9;

// The yardstick is the least that reading the file takes: the rows go to one small strip, and are
// not kept.
Result<Extent> decode_and_drop(const std::filesystem::path& path) {
  MIPSTREAM_ASSIGN(const sources::File file, sources::File::open(path));
  MIPSTREAM_ASSIGN(const auto reader, sources::open_image(file));
  Image strip(reader->width(), 16);
  for (uint32_t y = 0; y < reader->height(); y += strip.height) {
    const uint32_t rows = std::min(strip.height, reader->height() - y);
    MIPSTREAM_TRY(reader->read(strip.mutable_view().window(0, 0, strip.width, rows)));
  }
  return Extent{reader->width(), reader->height()};
}

// One request, on a new connection.
Result<Extent> fetch_first_picture(uint16_t port, const std::string& name) {
  const Descriptor socket = connect_on_loopback(port);
  const std::string request = "GET /v1/textures/" + name + " HTTP/1.0\r\n\r\n";
  if (send(socket.get(), request.data(), request.size(), MSG_NOSIGNAL) < 0)
    return sources::errno_error();
  std::string reply(container::kFirstReadBytes * 4, 0);
  reply.resize(std::max<ssize_t>(0, recv(socket.get(), reply.data(), reply.size(), MSG_WAITALL)));
  if (!reply.starts_with("HTTP/1.1 200")) return Error{ErrorCode::kIo, "the server said: " + reply};
  MIPSTREAM_ASSIGN(const proto::OpenedHead head,
                   proto::open_head(bytes_of(reply).subspan(reply.find("\r\n\r\n") + 4)));
  return head.texture.extent;
}

Result<std::vector<Value>> measure_file(const std::filesystem::path& path) {
  const test::TempFolder folder;
  // A byte more at the end of each copy makes it a new source, which no cache has seen.
  Bytes bytes = test::read_file(path);
  for (int round = 0; round < kRounds; ++round, bytes.push_back(0)) {
    test::write_file(folder / std::to_string(round), bytes);
  }
  const test::RunningServer server(folder.path());
  double decoding = HUGE_VAL;
  double serving = HUGE_VAL;
  Extent size;
  for (int round = 0; round < kRounds; ++round) {
    const double start = now();
    MIPSTREAM_ASSIGN(size, decode_and_drop(path));
    const double decoded = now();
    MIPSTREAM_ASSIGN(const Extent served,
                     fetch_first_picture(server.port(), std::to_string(round)));
    serving = std::min(serving, now() - decoded);
    decoding = std::min(decoding, decoded - start);
    if (served != size) return Error{ErrorCode::kCorrupt, "the server gave another size"};
  }
  if (server.metric("mipstream_source_decodes_total") != kRounds) {
    return Error{ErrorCode::kCorrupt, "not every request was cold"};
  }
  return std::vector<Value>{path.filename().string(), size.area() / 1e6, decoding * 1e3,
                            serving * 1e3, serving / decoding};
}

}  // namespace

Status measure_cold_start(const std::vector<std::filesystem::path>& files, Report& report) {
  Table& table = report.table(
      "cold_start", "A cold first picture in one request, beside decoding the source; best of nine",
      {"source", "mtexels", "decode_ms", "request_ms", "ratio"});
  for (const std::filesystem::path& path : files) {
    Result<std::vector<Value>> row = measure_file(path);
    if (!row.ok()) return row.error().in(path.string());
    table.add(*std::move(row));
  }
  return {};
}

}  // namespace mipstream::bench

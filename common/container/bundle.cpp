#include "common/container/bundle.h"

#include "common/container/address.h"

namespace mipstream::container {

void append_frame_header(Bytes& out, const TileId& tile, size_t chunk_bytes) {
  append_address(out, tile);
  append_varint(out, chunk_bytes);
}

Result<Frame> take_frame(ByteSpan& rest) {
  ByteReader reader(rest);
  const std::optional<TileId> tile = read_address(reader);
  const uint64_t size = reader.read_varint();
  // A reader that fails with bytes to spare has met an endless varint.
  if (!tile || size > kMaxChunkBytes || (reader.failed() && !reader.rest().empty())) {
    return Error{ErrorCode::kCorrupt, "the header of a chunk in the reply is damaged"};
  }
  const ByteSpan chunk = reader.take(size);
  if (reader.failed()) return Error{ErrorCode::kIncomplete, "the reply ends inside a chunk"};
  rest = reader.rest();
  return Frame{*tile, chunk};
}

}  // namespace mipstream::container

// The framing of a reply that holds many chunks: each behind its address and size.
#pragma once

#include "common/core/bytes.h"
#include "common/core/pyramid.h"
#include "common/core/result.h"

namespace mipstream::container {

struct Frame {
  TileId tile;
  ByteSpan chunk;  // not verified yet: pass it to open_chunk
};

// The chunk's bytes follow it.
void append_frame_header(Bytes& out, const TileId& tile, size_t chunk_bytes);

// Takes one frame off the front of `rest`. With kIncomplete `rest` is as it was, so a reply can be
// read as it arrives.
Result<Frame> take_frame(ByteSpan& rest);

}  // namespace mipstream::container

// TextureInfo to and from the bytes of manifest.proto.
#pragma once

#include "common/container/chunk.h"
#include "common/container/file.h"
#include "common/core/bytes.h"
#include "common/core/result.h"
#include "common/core/texture_info.h"

namespace mipstream::proto {

Bytes write_manifest(const TextureInfo& texture);
// What it returns is safe to hand to Pyramid and the codec table, and has one level_bytes a level.
Result<TextureInfo> parse_manifest(ByteSpan bytes);

// A head with every part verified. `head` and `tail` point into the bytes that were opened.
struct OpenedHead {
  container::Head head;
  TextureInfo texture;
  container::Tail tail;
};
// parse_head, parse_manifest and open_tail in one.
Result<OpenedHead> open_head(ByteSpan prefix);

}  // namespace mipstream::proto

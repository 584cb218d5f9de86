// Decodes an interleaved rANS stream, a batch of pairs at a time.
//
// The contexts of a batch are all known before it starts, and its i-th pair belongs to lane
// i mod lanes. So the lanes of a SIMD register or of a GPU workgroup decode side by side.
#pragma once

#include <array>
#include <cstdint>

#include "common/core/bytes.h"
#include "common/core/result.h"
#include "common/entropy/tables.h"

namespace mipstream::entropy {

// A stream being read. Refill words run forward from the states, and escapes backward from the
// end; in a whole stream they meet.
struct Stream {
  std::array<uint32_t, kMaxLanes> states = {};
  uint32_t lanes = 1;
  uint32_t escape_bytes = 1;  // of each value
  const uint8_t* data = nullptr;
  size_t size = 0;
  size_t words_at = 0;  // may pass `size`: reads there give zeros
  size_t escapes_at = 0;
};

Result<Stream> open_stream(ByteSpan bytes);

// Each context must be below tables.size(). Damage shows up in close_stream().
void decode_scalar(Stream& stream, const DecodeTables& tables, const uint8_t* contexts,
                   size_t count, Pair* pairs);
// The same, faster. Both arrays need kBatchSlack elements to spare, whatever they hold.
void decode_simd(Stream& stream, const DecodeTables& tables, const uint8_t* contexts, size_t count,
                 Pair* pairs);
Pair read_escape(Stream& stream);

// Checks that the batches used up the stream exactly.
Status close_stream(const Stream& stream);

}  // namespace mipstream::entropy

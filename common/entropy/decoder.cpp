#include "common/entropy/decoder.h"

namespace mipstream::entropy {
namespace {

uint32_t read_word(Stream& stream) {
  const size_t at = stream.words_at;
  stream.words_at += 2;
  return at + 2 <= stream.size ? load_le<uint16_t>(stream.data + at) : 0;
}

Pair decode_pair(Stream& stream, const uint32_t* table, uint32_t& state) {
  const uint32_t slot = table[state % kSlots];
  const uint32_t frequency = slot % kSlots;
  const uint32_t rank = (slot >> 16) % kSlots;
  const uint32_t shift = (slot >> 10 & 1) | (slot >> 25 & 2);
  state = frequency * (state / kSlots) + rank;

  const auto within_cell = [&](uint32_t half) {
    const int corner = (static_cast<int16_t>(half) >> 11) * (1 << shift);
    const int offset = static_cast<int>(state & ((1U << shift) - 1));
    state >>= shift;
    return static_cast<int16_t>(corner + offset);
  };
  const Pair pair = {within_cell(slot), within_cell(slot >> 16)};

  if (state < kStateFloor) state = state << 16 | read_word(stream);
  return (slot & kSlotCellMask) == kSlotEscape ? read_escape(stream) : pair;
}

}  // namespace

Result<Stream> open_stream(ByteSpan bytes) {
  ByteReader reader(bytes);
  const auto layout = reader.read<uint8_t>();
  Stream stream;
  stream.lanes = 1U << (layout & 7);
  stream.escape_bytes = (layout >> 3) + 1;
  if (stream.lanes > kMaxLanes || stream.escape_bytes > 2) {
    return Error{ErrorCode::kCorrupt, "the entropy stream has an unknown layout"};
  }
  for (uint32_t lane = 0; lane < stream.lanes; ++lane)
    stream.states[lane] = reader.read<uint32_t>();
  if (reader.failed())
    return Error{ErrorCode::kCorrupt, "the entropy stream ends within its states"};
  stream.data = bytes.data();
  stream.size = stream.escapes_at = bytes.size();
  stream.words_at = bytes.size() - reader.rest().size();
  return stream;
}

void decode_scalar(Stream& stream, const DecodeTables& tables, const uint8_t* contexts,
                   size_t count, Pair* pairs) {
  for (size_t index = 0; index < count; ++index) {
    pairs[index] = decode_pair(stream, &tables.slots()[contexts[index] * kSlots],
                               stream.states[index & (stream.lanes - 1)]);
  }
}

Pair read_escape(Stream& stream) {
  if (stream.escapes_at < 2 * stream.escape_bytes) {
    stream.escapes_at = 0;  // where no whole stream ends, so close_stream() fails
    return {};
  }
  stream.escapes_at -= 2 * stream.escape_bytes;
  const uint8_t* bytes = stream.data + stream.escapes_at;
  if (stream.escape_bytes == 2) return {load_le<int16_t>(bytes), load_le<int16_t>(bytes + 2)};
  return {load_le<int8_t>(bytes), load_le<int8_t>(bytes + 1)};
}

Status close_stream(const Stream& stream) {
  bool whole = stream.words_at == stream.escapes_at;
  for (uint32_t lane = 0; lane < stream.lanes; ++lane) whole &= stream.states[lane] == kStateFloor;
  if (!whole)
    return Error{ErrorCode::kCorrupt, "the entropy stream does not end where its symbols do"};
  return {};
}

}  // namespace mipstream::entropy

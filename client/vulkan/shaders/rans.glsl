// Decodes the interleaved rANS stream of proto/entropy.md in a workgroup of 32, after job.glsl.
//
// Every invocation makes every call. Lanes vote through shared memory, not subgroup operations,
// so any subgroup size gives the same bits. A damaged stream decodes to something, and shows in
// rans_close().

layout(local_size_x = 32) in;

const uint kLanes = 32u;
const uint kStateFloor = 1u << 16;

shared uint rans_states[kLanes];
shared uint rans_next_words[kLanes];
// A bit for each invocation that refills, and for each that escapes. Calls take the two sets in
// turn, so that one can be cleared while the other is in use.
shared uint rans_refills[2];
shared uint rans_escapes[2];

// The same in every invocation.
struct RansStream {
  uint lanes;
  uint escape_bytes;
  uint words_at;
  uint escapes_at;  // wraps below 0, where reads give zeros
  uint turn;
};
RansStream rans;

// The stream is the payload's bytes from `begin` up to `end`. False if it has no valid start.
bool rans_open(uint begin, uint end) {
  uint me = gl_LocalInvocationIndex;
  uint shape = payload_byte(begin);
  rans = RansStream(1u << (shape & 7u), (shape >> 3) + 1u, begin + 1u + (4u << (shape & 7u)), end,
                    0u);
  barrier();
  rans_states[me] = payload_u16(begin + 1u + 4u * me) | payload_u16(begin + 3u + 4u * me) << 16;
  if (me < 2u) {
    rans_refills[me] = 0u;
    rans_escapes[me] = 0u;
  }
  barrier();
  return rans.lanes <= kLanes && rans.escape_bytes <= 2u && rans.words_at <= end;
}

ivec2 rans_escaped_pair(uint at) {
  int bits = 8 * int(rans.escape_bytes);
  return bitfieldExtract(ivec2(payload_u16(at), payload_u16(at + rans.escape_bytes)), 0, bits);
}

// Decodes the next `count` pairs of a batch: 32, or from 1 at its end. Invocation i gets pair i, and
// gives the place of that pair's table in `tables`.
ivec2 rans_decode(uint table, uint count) {
  uint me = gl_LocalInvocationIndex;
  uint lane = me & (rans.lanes - 1u);
  uint before_me = (1u << me) - 1u;
  // Fetched ahead, so that this load does not wait for the table's.
  rans_next_words[me] = payload_u16(rans.words_at + 2u * me);

  ivec2 pair = ivec2(0);
  bool escapes = false;
  // With fewer than 32 lanes, invocations take turns with a state.
  for (uint done = 0u; done < count; done += rans.lanes) {
    bool mine = me - done < rans.lanes && me < count;
    uint state = 0u;
    if (mine) {
      state = rans_states[lane];
      uint slot = tables[table + (state & 1023u)];
      uint shift = (slot >> 10 & 1u) | (slot >> 25 & 2u);
      state = (slot & 1023u) * (state >> 10) + (slot >> 16 & 1023u);
      pair = (ivec2(slot << 16, slot) >> 27 << shift) +
             ivec2(uvec2(state, state >> shift) & (1u << shift) - 1u);
      state >>= 2u * shift;
      escapes = (slot & 0xFC00FC00u) == 0x80008000u;
      if (state < kStateFloor) atomicOr(rans_refills[rans.turn], 1u << me);
      if (escapes) atomicOr(rans_escapes[rans.turn], 1u << me);
    }
    barrier();
    if (mine && state < kStateFloor) {
      state = state << 16 | rans_next_words[bitCount(rans_refills[rans.turn] & before_me)];
    }
    if (mine) rans_states[lane] = state;
    if (me == 0u) {
      rans_refills[rans.turn ^ 1u] = 0u;
      rans_escapes[rans.turn ^ 1u] = 0u;
    }
    barrier();
  }

  uint escapers = rans_escapes[rans.turn];
  uint pair_bytes = 2u * rans.escape_bytes;
  if (escapes) {
    pair = rans_escaped_pair(rans.escapes_at - pair_bytes * uint(bitCount(escapers & before_me) + 1));
  }
  rans.escapes_at -= pair_bytes * uint(bitCount(escapers));
  rans.words_at += 2u * uint(bitCount(rans_refills[rans.turn]));
  rans.turn ^= 1u;
  return pair;
}

// Rejects the payload unless the batches used the stream up exactly.
void rans_close() {
  uint me = gl_LocalInvocationIndex;
  if (rans.words_at != rans.escapes_at || (me < rans.lanes && rans_states[me] != kStateFloor)) {
    reject(kCorrupt);
  }
}

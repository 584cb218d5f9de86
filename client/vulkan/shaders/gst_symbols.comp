#version 450
// Entropy-decodes all the symbols of a GST tile in one workgroup. Every batch goes through one
// loop, which keeps the shader small.
#define SCRATCH_ACCESS coherent
#include "job.glsl"

#include "gst_part.glsl"
#include "rans.glsl"

// The first table of each family, as in common/gst/contexts.h. The exact set follows the lossy one.
const int kLiteralTables = 1;
const int kGainTables = 63;
const int kTiltTables = 80;
const int kPatternTables = 96;
const int kLumaTables = 108;
const int kChromaTables = 128;
const int kHaarTables = 144;
const int kExactSet = 204;
const int kEndpointLinkTables = 125;
const int kSelectorLinkTables = 144;
const int kGreenTables = 168;
const int kRedBlueTables = 184;
const int kValueTables = 200;

const ivec2 kLeft = ivec2(-1, -1);
const ivec2 kAbove = ivec2(-2, 0);

shared uint new_patterns;

// `count` pairs for an array, from its word `start`.
struct Batch {
  uint array;
  uint start;
  uint count;
  uint level;
};

int size_class(int size) {
  return min(min(min(size, (size + 6) >> 1), min((size + 24) >> 2, (size + 66) >> 3)), 15);
}

// The sums of the gains under each detail of a level start at this word of kFineBits.
uint activity_start(uint level) { return 2u * pairs_before(level); }

void sum_gains() {
  for (uint level = 0u; level < wavelet_levels(); ++level) {
    uvec2 fine = plane_size(level);
    uvec2 size = plane_size(level + 1u);
    uint finer = activity_start(max(level, 1u) - 1u);
    uint start = activity_start(level);
    for (uint at = gl_LocalInvocationIndex; at < size.x * size.y; at += kLanes) {
      int sum = 0;
      [[unroll]] for (uint corner = 0u; corner < 4u; ++corner) {
        uvec2 from =
            min(2u * uvec2(at % size.x, at / size.x) + uvec2(corner & 1u, corner >> 1), fine - 1u);
        uint index = from.y * fine.x + from.x;
        sum += mix(int(scratch[place(kFineBits, finer + index)]), gain_at(index), level == 0u);
      }
      scratch[place(kFineBits, start + at)] = uint(mix((sum + 2) >> 2, sum, level == 0u));
    }
    share_scratch();
  }
}

int gain_table(uint pair) {
  uint x = 2u * pair % part.size.x;
  if (2u * pair < part.size.x) return kGainTables + 16;
  uint above = 2u * pair - part.size.x;
  int sides = gain_at(above - min(x, 1u)) + gain_at(above + min(2u, part.size.x - 1u - x));
  return kGainTables + size_class(gain_at(above) + gain_at(above + 1u) + ((sides + 1) >> 1));
}

int detail_table(uint plane, uint level, uint index) {
  uvec2 size = plane_size(level + 1u);
  uint at = index % band_pairs(level) * 2u;
  uint start = place(kFineBits, activity_start(level));
  int activity = size_class(
      int(scratch[start + at] + scratch[start + min(at + 1u, size.x * size.y - 1u)] + 1u) >> 1);
  int shift = detail_bias(plane, level) - 8 + 2 * max(int(level) - 2, 0) -
              mix(0, 2, index >= 2u * band_pairs(level));
  return mix(kChromaTables + clamp((activity >> 1) + shift, 0, 15),
             kLumaTables + clamp(activity + shift, 0, 19), plane == 0u);
}

int table_by_gain(uint array, uint block) {
  int size = size_class(gain_at(block));
  int pair = int(array - kSixteens);
  int table = kHaarTables + mix(pair / 2 + 1, pair, pair < 2) * 12 + min(size, 12) - 1;
  table = mix(table, kPatternTables + min(size, 12) - 1, array == kSelectors);
  table = mix(table, kTiltTables + clamp(size + tilt_bias() - 10, 0, 15), array == kTilts);
  return mix(table, 0, size == 0);
}

int literal_table(uint pair, uint literal) {
  bool wide = part.kind == kBc4;
  int mask = mix(3, 7, wide);
  int before = pair_at(kSixteens + max(pair, 1u) - 1u, literal).y & mask;
  ivec2 above = mix(pair_at(kSixteens + max(pair, 2u) - 2u, literal) & mask, ivec2(before),
                    bvec2(pair == 1u));
  int near = above.x + mix(before, above.x, pair % 2u == 0u);
  int index = mix(near * 4 + above.y, 29 + (near >> 1) * 4 + (above.y >> 1), wide);
  return kLiteralTables + mix(index, mix(28, 61, wide), pair == 0u) +
         mix(0, 62, part.mode == kExact && part.variant % 2u == 1u);
}

bool is_new(ivec2 link) { return link == kNew || link == kNewSwapped; }
int magnitude(ivec2 pair) { return min(abs(pair.x) + abs(pair.y), 255); }

int exact_table(uint array, uint block) {
  uint x = block % part.size.x;
  bool top = block < part.size.x;
  uint above = mix(block - part.size.x, block, top);
  ivec2 left = pair_at(array, above - min(x, 1u));
  ivec2 middle = pair_at(array, above);
  ivec2 right = pair_at(array, above + min(1u, part.size.x - 1u - x));
  ivec2 own = pair_at(kGains, block);

  int kind = 5 - 5 * int(middle == kNew) - 4 * int(middle == kNewSwapped) -
             3 * int(middle == kLeft) - 2 * int(middle == kAbove) - int(middle == kAsAbove);
  int for_endpoints =
      kEndpointLinkTables + mix(3 * kind + int(is_new(left)) + int(is_new(right)), 18, top);

  int own_kind = mix(mix(2, 1, own == kLeft || own == kAbove), 0, is_new(own));
  int fresh = mix(int(left == kNew) + int(middle == kNew) + int(right == kNew), 1, top);
  int for_selectors = kSelectorLinkTables + mix(0, 12, part.kind == kBc4) + 4 * own_kind + fresh;

  int size = mix(magnitude(left) + 2 * magnitude(middle) + magnitude(right), 24, top);
  int for_residual = mix(kGreenTables + size_class((size + 1) >> 1),
                         kValueTables + size_class((size + 3) >> 2), part.kind == kBc4);
  int earlier = magnitude(pair_at(max(array, kPlanes + 1u) - 1u, block));
  for_residual =
      mix(for_residual, kRedBlueTables + size_class((size + earlier) >> 1), array > kPlanes);
  return mix(mix(mix(0, for_residual, is_new(own)), for_selectors, array == kSelectors),
             for_endpoints, array == kGains);
}

int table_of(Batch batch, uint index) {
  bool haar = part.mode != kDictionary && part.mode != kExact;
  if (batch.array >= kSixteens && !haar) return literal_table(batch.array - kSixteens, index);
  if (part.mode == kExact) return exact_table(batch.array, batch.start + index);
  if (batch.array == kGains) return gain_table(batch.start + index);
  if (batch.array - kPlanes < 3u) return detail_table(batch.array - kPlanes, batch.level, index);
  return table_by_gain(batch.array, index);
}

// The batches before the eight of kSixteens.
uint leading_batches() {
  return mix(part.size.y + part.planes * wavelet_levels() + 2u, part.size.y * (part.planes + 2u),
             part.mode == kExact);
}

Batch batch_at(uint number) {
  uint blocks = part.size.x * part.size.y;
  uint leading = leading_batches();
  if (number >= leading) {
    bool haar = part.mode != kDictionary && part.mode != kExact;
    return Batch(kSixteens + number - leading, 0u, mix(new_patterns, blocks, haar), 0u);
  }
  if (part.mode == kExact) {
    uint turn = number % (part.planes + 2u);
    uint array = mix(mix(kPlanes + turn - 1u, kSelectors, turn > part.planes), kGains, turn == 0u);
    return Batch(array, number / (part.planes + 2u) * part.size.x, part.size.x, 0u);
  }
  if (number < part.size.y) return Batch(kGains, number * part.size.x / 2u, part.size.x / 2u, 0u);
  if (number == leading - 1u)
    return Batch(kSelectors, 0u, mix(0u, blocks, part.mode == kDictionary), 0u);
  if (number == leading - 2u) return Batch(kTilts, 0u, mix(0u, blocks, tilt_bias() != 0), 0u);
  uint plane = (number - part.size.y) / wavelet_levels();
  uint level = (number - part.size.y) % wavelet_levels();
  return Batch(kPlanes + plane, 3u * pairs_before(level),
               mix(0u, 3u * band_pairs(level), detail_bias(plane, level) != 0), level);
}

void read_part() {
  uint me = gl_LocalInvocationIndex;
  uint set = job.tables + kEntropySlots + mix(0u, 1024u * kExactSet, part.mode == kExact);
  if (me == 0u) new_patterns = 0u;
  barrier();
  for (uint number = 0u; number < leading_batches() + 8u; ++number) {
    if (part.mode != kExact && number == part.size.y) sum_gains();
    Batch batch = batch_at(number);
    for (uint first = 0u; first < batch.count; first += kLanes) {
      uint table = set + 1024u * uint(table_of(batch, min(first + me, batch.count - 1u)));
      ivec2 pair = rans_decode(table, min(batch.count - first, kLanes));
      if (first + me < batch.count) {
        scratch[place(batch.array, batch.start + first + me)] =
            uint(pair.x & 0xFFFF | pair.y << 16);
        if (batch.array == kSelectors && pair == kNew) atomicAdd(new_patterns, 1u);
      }
    }
    share_scratch();
  }
}

// The first fault of the headers, or 0. Sets `end` to the byte after them.
uint check_headers(out uint end) {
  uint verdict = 0u;
  end = 0u;
  [[dont_unroll]] for (uint index = 0u; index < part_count(); ++index) {
    load_part(index);
    end = header_end(index, part.header);
    bool impossible = mix(part_step() > 8191, part.kind == kEtc1, part.mode == kExact);
    uint fault = mix(mix(0u, kCorrupt, impossible || end > job.payload_bytes), kUnsupported,
                     payload_byte(part.header) > 15u);
    verdict = mix(verdict, fault, verdict == 0u);
  }
  return verdict;
}

void main() {
  load_job();
  uint start;
  uint verdict = check_headers(start);
  if (!rans_open(start, job.payload_bytes) || verdict != 0u) {
    reject(max(verdict, kCorrupt));
    return;
  }
  [[dont_unroll]] for (uint index = 0u; index < part_count(); ++index) {
    load_part(index);
    read_part();
  }
  rans_close();
}

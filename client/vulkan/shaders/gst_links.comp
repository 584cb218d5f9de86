#version 450
// Looks up the selectors of a part's blocks in the dictionary, and in the exact mode their
// endpoints too. A workgroup takes a part a row at a time, with an invocation for each column.
#define SCRATCH_ACCESS coherent
#include "job.glsl"

#include "gst_part.glsl"

layout(local_size_x = 64) in;

shared uvec2 row_values[64];
// The column that each one copies, or itself.
shared uint row_sources[64];
// A bit for each column with a new pattern.
shared uint row_news[2];

// How far back a link points. One that is out of range is rejected, and points nowhere.
uint checked_distance(ivec2 link, uint above, uint own_endpoints, uint block) {
  uint distance = uint((-1 - link.x) * int(part.size.x) - link.y);
  distance = mix(distance, above, part.mode == kExact && link == kAsAbove);
  distance = mix(distance, own_endpoints, link == kAsEndpoints);
  if (link.x < 0 && distance - 1u < block) return distance;
  reject(kCorrupt);
  return 0u;
}

// Gives each block its own value, or that of the block `distance` before it, and stores it in two
// arrays.
uvec2 follow(uvec2 value, uint distance, uint array, uint block, bool inside) {
  uint x = gl_LocalInvocationIndex;
  if (distance > x) {
    value = uvec2(scratch[place(array, block - distance)],
                  scratch[place(array + 1u, block - distance)]);
  }
  row_values[x] = value;
  row_sources[x] = mix(x - distance, x, distance > x);
  barrier();
  uint source = x;
  while (row_sources[source] != source) source = row_sources[source];
  value = row_values[source];
  if (inside) {
    scratch[place(array, block)] = value.x;
    scratch[place(array + 1u, block)] = value.y;
  }
  share_scratch();
  return value;
}

// The low endpoint is the low half of a word.
uint corrected(uint predicted, uint block) {
  ivec2 old = ivec2(predicted & 0xFFFFu, predicted >> 16);
  ivec2 lead = pair_at(kPlanes, block);
  ivec2 red = (old >> 11) + pair_at(kPlanes + 1u, block) + lead / 2;
  ivec2 blue = old + pair_at(kPlanes + 2u, block) + lead / 2;
  ivec2 ends = mix((red & 31) << 11 | ((old >> 5) + lead & 63) << 5 | blue & 31, old + lead & 255,
                   bvec2(part.kind == kBc4));
  return uint(ends.x | ends.y << 16);
}

// In the top row each block's prediction is the block to its left, so one invocation works along
// the row first.
uint top_row_prediction() {
  uint x = gl_LocalInvocationIndex;
  if (x == 0u) {
    uint ends = 0u;
    for (uint column = 0u; column < part.size.x; ++column) {
      ivec2 link = pair_at(kGains, column);
      uint source = min(column - uint((-1 - link.x) * int(part.size.x) - link.y), column);
      row_values[column].y = ends;
      ends =
          mix(row_values[source].x, corrected(ends, column), link == kNew || link == kNewSwapped);
      row_values[column].x = ends;
    }
  }
  barrier();
  uint predicted = row_values[x].y;
  barrier();
  return predicted;
}

uvec2 literal_selectors(uint literal) {
  uint wide = uint(part.kind == kBc4);
  uvec2 selectors = uvec2(0u);
  [[unroll]] for (uint pair = 0u; pair < 8u; ++pair) {
    uint word = scratch[place(kSixteens + pair, literal)];
    uvec2 bits = uvec2(word >> wide & 0x30003u, word & 0x10001u * wide);
    selectors |= ((bits | bits >> 14) & 15u) << 4u * pair;
  }
  return selectors;
}

void main() {
  load_job();
  load_part(job.group);
  if (part.mode != kDictionary && part.mode != kExact) return;
  uint x = gl_LocalInvocationIndex;
  bool inside = x < part.size.x;
  uint literals = 0u;
  // Of the block above, until this row's replace them.
  uint ends = 0u;
  uint endpoint_distance = 0u;
  uint selector_distance = 0u;
  if (part.mode == kExact) ends = top_row_prediction();

  for (uint y = 0u; y < part.size.y; ++y) {
    uint block = y * part.size.x + min(x, part.size.x - 1u);
    ivec2 symbol = inside ? pair_at(kSelectors, block) : ivec2(0);
    if (x < 2u) row_news[x] = 0u;
    if (part.mode == kExact) {
      ivec2 link = inside ? pair_at(kGains, block) : kNew;
      endpoint_distance = link == kNew || link == kNewSwapped
                              ? 0u
                              : checked_distance(link, endpoint_distance, 0u, block);
      ends = follow(uvec2(corrected(ends, block), link == kNewSwapped), endpoint_distance, kGains,
                    block, inside)
                 .x;
    }
    barrier();
    if (symbol == kNew) atomicOr(row_news[x / 32u], 1u << x % 32u);
    barrier();
    uint news_before = uint(bitCount(row_news[x / 32u] & (1u << x % 32u) - 1u) +
                            mix(0, bitCount(row_news[0]), x >= 32u));

    uint pattern = tables[job.tables + kPatterns + uint((symbol.x & 127) << 8 | symbol.y & 255)];
    uvec2 selectors = uvec2(pattern, pattern >> 1 & 0x55555555u);
    if (symbol == kNew) selectors = literal_selectors(literals + news_before);
    literals += uint(bitCount(row_news[0]) + bitCount(row_news[1]));
    bool trained = uint(symbol.x) < 128u && uint(symbol.y + 128) < 256u;
    selector_distance = trained || symbol == kNew
                            ? 0u
                            : checked_distance(symbol, selector_distance, endpoint_distance, block);
    follow(selectors, selector_distance, kSelectors, block, inside);
  }
}

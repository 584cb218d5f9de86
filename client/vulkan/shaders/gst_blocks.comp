#version 450
// Makes one part of one block in each invocation, as common/gst/assemble.h does.
#include "job.glsl"

#include "gst_part.glsl"

layout(local_size_x = 64) in;

const uint kEvenBits = 0x55555555u;
const int kWhite = 255 * 8;
const int kMaxSpread = 4095;

// Dequantises the coefficient that a block has at `place` of its sixteen, which is number `at`.
int haar_value(uint block, uint place, uint at) {
  int step = max(22, gain_at(block) * mix(5, 2, part.kind == kBc4));
  int value = clamp(value_at(kSixteens + place / 2u, 2u * block + place % 2u), -255, 255);
  return value * step * int(tables[job.tables + kHaarWeights + 16u * part.variant + at]) >> 4;
}

// One block's share of the butterfly with its partner, if they are joined.
int mixed(int own, int other, bool second, bool joined) {
  return mix(own, (other + mix(own, -own, second)) * 181 >> 8, joined);
}

// Coefficient `at` of the 4×4 transform. In the 8×8 mode, those of the first row mix with the
// block above or below, and then those of the first column with the block beside.
int coefficient(uvec2 position, uint place, uint at) {
  uint block = position.y * part.size.x + position.x;
  uint stacked = min(position.y ^ 1u, part.size.y - 1u) * part.size.x + position.x;
  bool joins = part.mode == kHaar8;
  ivec2 values = ivec2(haar_value(block, place, at), 0);
  if (at % 4u == 0u) values.y = haar_value(block ^ 1u, place, at);
  if (at < 4u) {
    bool second = position.y % 2u == 1u;
    bool down = joins && stacked != block;
    values.x = mixed(values.x, haar_value(stacked, place, at), second,
                     down && min(gain_at(block), gain_at(stacked)) > 0);
    if (at == 0u) {
      values.y = mixed(values.y, haar_value(stacked ^ 1u, place, at), second,
                       down && min(gain_at(block ^ 1u), gain_at(stacked ^ 1u)) > 0);
    }
  }
  if (at % 4u != 0u) return values.x;
  return mixed(values.x, values.y, position.x % 2u == 1u,
               joins && min(gain_at(block), gain_at(block ^ 1u)) > 0);
}

ivec4 inverse_haar(int mean, int halves, int first, int second) {
  return mean + ivec4(halves + first, halves - first, second - halves, -second - halves);
}

// A row's selectors, in the lowest byte of each word.
uvec2 row_selectors(ivec4 values, int gain) {
  bool wide = part.kind == kBc4;
  int top = mix(3, 7, wide);
  ivec4 levels = min(max(values * top + 128 * gain * (top + 1), 0) / (256 * max(gain, 1)), top);
  levels = mix(levels, ivec4(mix(1, 2, wide)), bvec4(gain == 0));
  ivec4 coarse = levels >> int(wide) << ivec4(0, 2, 4, 6);
  ivec4 fine = (levels & 1) << ivec4(0, 2, 4, 6);
  return uvec2(coarse.x | coarse.y | coarse.z | coarse.w, fine.x | fine.y | fine.z | fine.w);
}

uvec2 haar_selectors(uvec2 at, int gain) {
  ivec4 mean = inverse_haar(coefficient(at, 3u, 0u), coefficient(at, 0u, 1u),
                            coefficient(at, 4u, 2u), coefficient(at, 5u, 3u));
  ivec4 halves = inverse_haar(coefficient(at, 1u, 4u), coefficient(at, 2u, 5u),
                              coefficient(at, 8u, 6u), coefficient(at, 9u, 7u));
  ivec4 first = inverse_haar(coefficient(at, 6u, 8u), coefficient(at, 10u, 9u),
                             coefficient(at, 12u, 10u), coefficient(at, 13u, 11u));
  ivec4 second = inverse_haar(coefficient(at, 7u, 12u), coefficient(at, 11u, 13u),
                              coefficient(at, 14u, 14u), coefficient(at, 15u, 15u));
  return row_selectors(mean + halves + first, gain) |
         row_selectors(mean + halves - first, gain) << 8 |
         row_selectors(mean - halves + second, gain) << 16 |
         row_selectors(mean - halves - second, gain) << 24;
}

ivec3 spread_of(uint block) {
  uint scales = job.tables + kSpreadScales;
  ivec3 steps = max(
      min(part_step(), 8191) * ivec3(tables[scales], tables[scales + 1u], tables[scales + 2u]) >>
          15,
      1);
  ivec3 limits = kMaxSpread / steps;
  ivec3 spread = clamp(ivec3(gain_at(block), pair_at(kTilts, block)), -limits, limits) * steps;
  ivec2 slopes =
      ivec2(uvec2(payload_byte(part.header + 15u), payload_byte(part.header + 16u)) << 24) >> 24;
  return ivec3(spread.x, clamp(spread.yz + (spread.x * slopes >> 6), -kMaxSpread, kMaxSpread));
}

ivec3 to_rgb(ivec3 planes) {
  return planes.x + ivec3(planes.y - planes.z, 2 * planes.z, -planes.y - planes.z);
}

ivec3 narrow(ivec3 color, bool six_bit_green) {
  return (clamp(color, 0, kWhite) + ivec3(33, mix(33, 16, six_bit_green), 33)) *
             ivec3(996, mix(996, 2024, six_bit_green), 996) >>
         16;
}

uvec2 bc1_endpoints(ivec3 mean, ivec3 spread, int sum) {
  ivec3 span = to_rgb(spread);
  ivec3 start = to_rgb(mean) - (span * (sum * 682) >> 15);
  ivec3 low = narrow(start, true);
  ivec3 miss = clamp(start, 0, kWhite) - 8 * (low << ivec3(3, 2, 3) | low >> ivec3(2, 4, 2));
  ivec3 high = narrow(start + span + mix(miss >> 1, 2 * miss, bvec3(spread.x == 0)), true);
  return uvec2(low.r << 11 | low.g << 5 | low.b, high.r << 11 | high.g << 5 | high.b);
}

uvec2 bc4_endpoints(int mean, int spread, int sum) {
  int start = mean - (spread * (sum * 292) >> 15) + 4;
  return uvec2(clamp(ivec2(start, start + spread) >> 3, 0, 255));
}

uvec2 etc1_block(ivec3 mean, int spread, int sum, uint selectors) {
  int table = int(spread > 25 * 8) + int(spread > 46 * 8) + int(spread > 71 * 8) +
              int(spread > 102 * 8) + int(spread > 140 * 8) + int(spread > 186 * 8) +
              int(spread > 289 * 8);
  // The tables' large values, a byte each: 8, 17, 29, 42, 60, 80, 106 and 183.
  int large = int(mix(0x2A1D1108u, 0xB76A503Cu, table >= 4) >> 8 * (table & 3) & 255u);
  ivec3 base = narrow(to_rgb(mean) - (16 * large * ((sum - 24) * 682) >> 15), false);
  uint planes = 0u;
  [[unroll]] for (uint texel = 0u; texel < 16u; ++texel) {
    uint selector = selectors >> 2u * texel & 3u;
    planes |= (uint(selector < 2u) | uint(selector % 3u == 0u) << 16)
              << ((texel % 4u * 4u + texel / 4u) ^ 8u);
  }
  return uvec2(base.r << 3 | base.g << 11 | base.b << 19 | table << 29 | table << 26 | 1 << 25,
               planes);
}

// A BC1 or BC4 block, from its low and high endpoints.
uvec2 ramp_block(uvec2 ends, bool swapped, uvec2 selectors) {
  bool wide = part.kind == kBc4;
  // The index for each selector, a hexadecimal digit each from the right.
  uint indices = mix(mix(0x0231u, 0x3120u, swapped), mix(0x02345671u, 0x71543206u, swapped), wide);
  uint width = mix(2u, 3u, wide);
  uvec2 halves = uvec2(0u);
  [[unroll]] for (uint texel = 0u; texel < 8u; ++texel) {
    uvec2 shifts = 2u * texel + uvec2(0u, 16u);
    uvec2 coarse = uvec2(selectors.x) >> shifts & 3u;
    uvec2 selector = mix(coarse, 2u * coarse + (uvec2(selectors.y) >> shifts & 1u), bvec2(wide));
    halves |= (uvec2(indices) >> 4u * selector & 7u) << width * texel;
  }
  uvec2 stored = mix(ends.yx, ends, bvec2(swapped));
  return mix(uvec2(stored.x | stored.y << 16, halves.x | halves.y << 16),
             uvec2(stored.x | stored.y << 8 | halves.x << 16, halves.x >> 16 | halves.y << 8),
             bvec2(wide));
}

uvec2 make_block(uvec2 position) {
  uint block = position.y * part.size.x + position.x;
  uvec2 selectors = uvec2(scratch[place(kSelectors, block)], scratch[place(kFineBits, block)]);
  uvec2 ends;
  bool swapped = false;
  if (part.mode == kExact) {
    ends = uvec2(pair_at(kGains, block) & 0xFFFF);
    swapped = scratch[place(kTilts, block)] != 0u;
  } else {
    if (part.mode != kDictionary) selectors = haar_selectors(position, gain_at(block));
    ivec3 mean = ivec3(scratch[place(kPlanes, block)], scratch[place(kPlanes + 1u, block)],
                       scratch[place(kPlanes + 2u, block)]);
    ivec3 spread = spread_of(block);
    int sum = bitCount(selectors.x) + bitCount(selectors.x & ~kEvenBits);
    if (part.kind == kEtc1) return etc1_block(mean, spread.x, sum, selectors.x);
    ends = mix(bc1_endpoints(mean, spread, sum),
               bc4_endpoints(mean.x, spread.x, 2 * sum + bitCount(selectors.y)),
               bvec2(part.kind == kBc4));
    // The long ramp needs the greater endpoint first, and with equal ones only index 0 is safe.
    selectors.x = mix(selectors.x, ~selectors.x, ends.x > ends.y);
    selectors = mix(selectors, uvec2(~0u, kEvenBits), bvec2(ends.x == ends.y));
    ends = uvec2(min(ends.x, ends.y), max(ends.x, ends.y));
  }
  return ramp_block(ends, swapped, selectors);
}

void main() {
  load_job();
  uint index = job.group % part_count();
  load_part(index);
  uint columns = (job.width + 3u) / 4u;
  uint block = job.group / part_count() * 64u + gl_LocalInvocationIndex;
  if (block >= columns * part.size.y) return;
  uvec2 words = make_block(uvec2(block % columns, block / columns));
  uint at = job.decoded + 2u * (block * part_count() + index);
  scratch[at] = words.x;
  scratch[at + 1u] = words.y;
}

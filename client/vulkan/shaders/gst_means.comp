#version 450
// Undoes the 5/3 wavelet of one plane of block means in each workgroup. It lifts in place: a
// level's values lie 2^level apart in the grid.
#include "job.glsl"

#include "gst_part.glsl"

layout(local_size_x = 128) in;

shared int grid[64 * 64];

uint cell(uvec2 at, uint level) { return (at.y * 64u + at.x) << level; }

void load_details(uint plane, uint level) {
  uvec2 size = plane_size(level + 1u);
  uint start = 6u * pairs_before(level);
  uint count = size.x * size.y;
  // Absent details were never written, and so are zero.
  for (uint index = gl_LocalInvocationIndex; index < 3u * count; index += 128u) {
    uint band = index / count;
    uint at = index % count;
    int scale = int(tables[job.tables + kBandScales + (plane * 6u + level) * 3u + band]);
    int value = value_at(kPlanes + plane, start + 2u * band * band_pairs(level) + at);
    uvec2 corner = uvec2((band + 1u) & 1u, (band + 1u) >> 1);
    grid[cell(2u * uvec2(at % size.x, at / size.x) + corner, level)] =
        clamp(value * max(part_step() * scale >> 14, 1), -(1 << 17), 1 << 17);
  }
  barrier();
}

// Steps 0 and 1 run down the columns, and 2 and 3 along the rows: first the even values, then the
// odd.
void unlift(uint level, uint step) {
  uvec2 size = 2u * plane_size(level + 1u);
  uvec2 along = uvec2(step >> 1, 1u - (step >> 1));
  uvec2 targets = size >> along;
  bool odd = (step & 1u) == 1u;
  for (uint index = gl_LocalInvocationIndex; index < targets.x * targets.y; index += 128u) {
    uvec2 at = (uvec2(index % targets.x, index / targets.x) << along) + along * (step & 1u);
    // A neighbour past the edge mirrors the other.
    uvec2 before = mix(at - along, at + along, lessThan(at, along));
    uvec2 after = mix(at + along, at - along, equal(at + along, size));
    int sum = grid[cell(before, level)] + grid[cell(after, level)];
    grid[cell(at, level)] += mix(-((sum + 2) >> 2), sum >> 1, odd);
  }
  barrier();
}

void main() {
  load_job();
  // BC3's second part has three planes, and BC5's has one.
  uint index = mix(0u, min(job.group, 1u), part_count() == 2u);
  uint plane = job.group - index;
  load_part(index);
  if (part.mode == kExact) return;
  if (gl_LocalInvocationIndex == 0u) grid[0] = plane_base(plane);
  for (uint level = wavelet_levels(); level-- > 0u;) {
    load_details(plane, level);
    [[dont_unroll]] for (uint step = 0u; step < 4u; ++step) unlift(level, step);
  }
  for (uint block = gl_LocalInvocationIndex; block < part.size.x * part.size.y; block += 128u) {
    int mean = grid[cell(uvec2(block % part.size.x, block / part.size.x), 0u)];
    scratch[place(kPlanes + plane, block)] = uint(clamp(mean, -32768, 32767) >> 3);
  }
}

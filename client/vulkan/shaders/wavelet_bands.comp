#version 450
// Entropy-decodes all the bands of a wavelet tile in one workgroup. It needs nothing of the parent,
// so a whole chain of tiles decodes at once. This follows proto/wavelet.md.
#define SCRATCH_ACCESS coherent
#include "job.glsl"
#include "rans.glsl"
#include "wavelet_header.glsl"

// The codec's tables, as wavelet_tables() in codecs.cpp lays them out.
const uint kActivities = 0u;
const uint kSets = kActivities + 32u;
const uint kSlots = kSets + 2u * 7u * 7u * 3u * 32u;

shared uint activity_of_size[32];
shared uint pass_set[32];
// Of each plane's latest band: four blocks' flags for each of 8 columns, in each of 8 strips.
shared uint block_flags[4][64];
// Of each row of blocks: its flagged columns, four bits each; their pairs; and those of rows above.
shared uint row_columns[32];
shared uint row_pairs[32];
shared uint row_start[33];
// Of each 16×16 texels: first the change from the cell above, then the scale of its steps.
shared uint cell_scales[256];

// The band being read, and its relatives.
struct Reading {
  Band band;
  uvec2 blocks;
  uint plane;
  uint mode;
  uint step;
  uint cell_shift;  // the level, if the step follows the cells; else 0
  uint first_set;
  Band wide;  // of plane 0
  uint wide_shift;
  bool has_wide;
  Band sibling;
  bool has_sibling;
};

uint activities;

uint activity(Band band, uint plane, ivec2 pair) {
  bool inside = is_within(band, pair);
  // A load that is not under a branch can be in flight with the others.
  uint planes = scratch[activities + mix(0u, pair_index(band, pair), inside)];
  return mix(0u, planes >> 8u * plane & 255u, inside);
}

uint avg(uint a, uint b) { return (a + b + 1u) >> 1; }

uint mix_for(Reading r, uint pass, ivec2 at) {
  ivec2 centre = at >> r.wide_shift;
  uint around = avg(avg(activity(r.wide, 0u, centre - ivec2(0, 1)),
                                activity(r.wide, 0u, centre + ivec2(0, 1))),
                        avg(activity(r.wide, 0u, centre - ivec2(1, 0)),
                                activity(r.wide, 0u, centre + ivec2(1, 0))));
  uint wide = avg(activity(r.wide, 0u, centre), around);
  uint sibling = activity(r.sibling, r.plane, at);
  int gap = pass == 1u ? 2 : 1;
  uint upright = avg(activity(r.band, r.plane, at - ivec2(0, gap)),
                         activity(r.band, r.plane, at + ivec2(0, gap)));
  uint slanted = avg(avg(activity(r.band, r.plane, at + ivec2(-1, -gap)),
                                 activity(r.band, r.plane, at + ivec2(1, -gap))),
                         avg(activity(r.band, r.plane, at + ivec2(-1, gap)),
                                 activity(r.band, r.plane, at + ivec2(1, gap))));

  uint prior = r.has_wide ? wide : 0u;
  if (r.plane > 0u) prior = avg(prior, 0u);
  if (r.has_sibling) prior = avg(prior, sibling);
  uint distant = avg(slanted, prior);
  if (pass == 1u) upright = avg(upright, avg(upright, distant));
  return pass == 0u ? prior : avg(upright, distant);
}

void read_gains() {
  const uint kGainTable = 24u;
  uint me = gl_LocalInvocationIndex;
  uint pairs_wide = size_at(5u).x;
  uint rows = size_at(4u).y;
  uint count = pairs_wide * rows;
  for (uint first = 0u; first < count; first += kLanes) {
    ivec2 changes = rans_decode(job.tables + kSlots + 1024u * kGainTable, min(count - first, kLanes));
    if (first + me < count) {
      uint cell = (first + me) / pairs_wide * 16u + (first + me) % pairs_wide * 2u;
      cell_scales[cell] = uint(changes.x);
      cell_scales[cell + 1u] = uint(changes.y);
    }
  }
  barrier();
  uint gain = 3u;
  for (uint row = 0u; row < rows && me < 2u * pairs_wide; ++row) {
    gain += cell_scales[16u * row + me];
    // Eight bytes: 32, 40, 51, 64, 81, 102, 128, 161.
    uint four_scales = (gain & 4u) == 0u ? 0x40332820u : 0xA1806651u;
    cell_scales[16u * row + me] = four_scales >> (gain & 3u) * 8u & 255u;
  }
  barrier();
}

uint step_at(Reading r, ivec2 pair) {
  if (r.cell_shift == 0u) return r.step;
  ivec2 cell = ivec2(2 * pair.x, pair.y) << r.cell_shift >> 4;
  return max((r.step * cell_scales[16 * cell.y + cell.x] + 32u) >> 6, 1u);
}

// Those of a strip's four blocks that the band has.
uint blocks_present(Reading r, uint column, uint strip) {
  int rows = clamp(int(r.blocks.y) - 4 * int(strip), 0, 4);
  return column < r.blocks.x ? (1u << rows) - 1u : 0u;
}

void read_flags(Reading r) {
  uint me = gl_LocalInvocationIndex;
  if (r.mode == 0u || r.mode > 4u || r.blocks == uvec2(1u)) {
    for (uint at = 0u; at < 64u; at += kLanes) {
      block_flags[r.plane][at + me] = r.mode == 0u ? 0u : blocks_present(r, me % 8u, (at + me) / 8u);
    }
  } else {
    uint count = r.blocks.x * ((r.blocks.y + 3u) / 4u);
    for (uint first = 0u; first < count; first += kLanes) {
      uint index = min(first + me, count - 1u);
      uint column = index % r.blocks.x;
      uint strip = index / r.blocks.x;
      uint guide = 5u;
      if (first + me < count && (r.has_sibling || r.plane > 0u)) {
        guide = uint(bitCount(block_flags[r.plane - (r.has_sibling ? 0u : 1u)][8u * strip + column]));
      }
      uint table = job.tables + kSlots + 1024u * ((r.mode - 1u) * 6u + guide);
      uint flags = uint(rans_decode(table, min(count - first, kLanes)).x);
      if (first + me < count) {
        block_flags[r.plane][8u * strip + column] = flags & blocks_present(r, column, strip);
      }
    }
  }
  barrier();
}

// Indexes the flagged blocks, so that an invocation can find any pair of a pass.
void index_rows(Reading r) {
  uint row = gl_LocalInvocationIndex;
  uint columns = 0u;
  uint pairs = 0u;
  for (uint column = 0u; column < 8u; ++column) {
    uint flags = block_flags[r.plane][row / 4u * 8u + column];
    if (row < r.blocks.y && column < r.blocks.x && (flags >> row % 4u & 1u) == 1u) {
      columns |= column << pairs / 2u;
      pairs += min(r.band.size.x - 8u * column, 8u);
    }
  }
  row_columns[row] = columns;
  row_pairs[row] = pairs;
  barrier();
  uint above = 0u;
  for (uint other = 0u; other < 32u; ++other) above += other < row ? row_pairs[other] : 0u;
  row_start[row] = above;
  if (row == 31u) row_start[32] = above + pairs;
  barrier();
}

ivec2 find_pair(uint index, uint first_row) {
  uint row = 0u;
  [[unroll]] for (uint halving = 0u; halving < 5u; ++halving) {
    uint further = row + (16u >> halving);
    row = mix(row, further, row_start[further] <= index);
  }
  uint in_row = index - row_start[row];
  uint column = row_columns[row] >> in_row / 8u * 4u & 7u;
  return ivec2(8u * column + in_row % 8u, 4u * row + first_row);
}

void read_pass(Reading r, uint pass) {
  uint me = gl_LocalInvocationIndex;
  uint first_row = (pass >> 1) | (pass & 1u) << 1;
  uint count = row_start[(r.band.size.y + 3u - first_row) / 4u];
  pass_set[me] = tables[job.tables + kSets + (r.first_set + min(pass, 2u)) * 32u + me];
  barrier();
  for (uint first = 0u; first < count; first += kLanes) {
    ivec2 at = find_pair(min(first + me, count - 1u), first_row);
    uint mixed = mix_for(r, pass, at);
    uint table = pass_set[mixed < 64u ? mixed / 4u : 16u + mixed / 16u];
    ivec2 pair = rans_decode(job.tables + kSlots + 1024u * table, min(count - first, kLanes));
    // Idle invocations get zeros, and the work area holds zeros already.
    if (pair != ivec2(0)) {
      uint index = pair_index(r.band, at);
      uvec2 values = uvec2(pair) * step_at(r, at);
      scratch[job.work + 4u * index + r.plane] = (values.x & 0xFFFFu) | values.y << 16;
      uint size = uint(min(abs(pair.x) + abs(pair.y), 127));
      atomicOr(scratch[activities + index],
               activity_of_size[size < 16u ? size : 16u + size / 8u] << 8u * r.plane);
    }
  }
  share_scratch();
}

Reading reading_of(Header header, uint levels, uint number, uint plane) {
  uint level = number == 0u ? levels : levels - (number - 1u) / 3u;
  uint orientation = number == 0u ? kLL : (number - 1u) % 3u;
  Reading r;
  r.band = band_at(level, orientation);
  r.blocks = (r.band.size + uvec2(7u, 3u)) / uvec2(8u, 4u);
  r.plane = plane;
  r.mode = band_mode(header, plane, number);
  r.step = band_step(header, plane, level, orientation);
  r.cell_shift = has_gains() && plane < 3u && !header.planes.exact_color && level <= 3u ? level : 0u;
  uint kind = orientation == kLL ? 6u : orientation + (job.parent_width != 0u && level > 1u ? 3u : 0u);
  r.first_set = ((min(plane, 1u) * 7u + kind) * 7u + r.mode - 1u) * 3u;

  r.has_sibling = orientation == kLH || orientation == kHH;
  r.sibling = r.has_sibling ? band_at(level, orientation - 1u) : r.band;
  bool coarser = plane == 0u && orientation != kHH && level < levels;
  r.has_wide = plane > 0u || orientation == kHH || coarser;
  r.wide_shift = coarser ? 1u : 0u;
  r.wide = band_at(level + r.wide_shift, plane == 0u && orientation == kHH ? kHL : orientation);
  return r;
}

void main() {
  load_job();
  uint levels = wavelet_levels();
  Header header = read_header(1u + 3u * levels);
  if (header.verdict != 0u) reject(header.verdict);
  if (header.verdict != 0u || !header.has_stream) return;
  activities = after_values();
  uint me = gl_LocalInvocationIndex;
  activity_of_size[me] = tables[job.tables + kActivities + me];
  if (!rans_open(header.end, job.payload_bytes)) {
    reject(kCorrupt);
    return;
  }

  if (has_gains()) read_gains();
  for (uint number = 0u; number <= 3u * levels; ++number) {
    for (uint plane = 0u; plane < header.planes.count; ++plane) {
      Reading r = reading_of(header, levels, number, plane);
      read_flags(r);
      if (r.mode == 0u) continue;
      index_rows(r);
      [[dont_unroll]] for (uint pass = 0u; pass < 4u; ++pass) read_pass(r, pass);
    }
  }
  rans_close();
}

// The bands of a wavelet tile (proto/wavelet.md), and where they lie in the job's work area:
//
//   values      for each pair of each band, a word of two values for each of the four planes
//   activities  for each pair, a byte for each plane
//   means       two words for each sample; they take the activities' place once bands are read
//
// Every address comes from the tile's size, and none from the payload. wavelet_work_words() in
// codecs.cpp sizes the area.

const uint kHL = 0u;
const uint kLH = 1u;
const uint kHH = 2u;
const uint kLL = 3u;

struct Band {
  uvec2 size;  // in pairs and rows
  uint first_pair;
};

uint wavelet_levels() {
  int to_four = findMSB((max(job.width, job.height) - 1u) / 4u) + 1;
  return uint(clamp(to_four, 1, job.parent_width == 0u ? 6 : 3));
}

uvec2 size_at(uint level) { return ((uvec2(job.width, job.height) - 1u) >> level) + 1u; }

uint pairs_at(uint level) { return size_at(level + 1u).x * size_at(level).y; }

Band band_at(uint level, uint orientation) {
  uint first_pair = orientation * pairs_at(level);
  [[unroll]] for (uint finer = 1u; finer < 6u; ++finer) {
    first_pair += mix(0u, 3u * pairs_at(finer), finer < level);
  }
  return Band(uvec2(size_at(level + 1u).x, size_at(level).y), first_pair);
}

bool is_within(Band band, ivec2 pair) { return all(lessThan(uvec2(pair), band.size)); }

uint pair_index(Band band, ivec2 pair) {
  return band.first_pair + uint(pair.y) * band.size.x + uint(pair.x);
}

uint after_values() {
  uint levels = wavelet_levels();
  return job.work + 4u * (band_at(levels, kLL).first_pair + pairs_at(levels));
}

// Depths and colour transforms, as the header numbers them.
const uint kUnorm8 = 0u;
const uint kUnorm16 = 1u;
const uint kHalf = 3u;
const uint kNoTransform = 0u;
const uint kOrthogonal = 1u;
const uint kReversible = 2u;

// From the numbers of Format::kRgba16 and Format::kRgba16f.
uint texture_depth() { return job.format == 8u ? kUnorm16 : job.format == 9u ? kHalf : kUnorm8; }

// The header's first two bytes. An empty payload has three inexact planes of orthogonal colour.
struct Planes {
  uint count;
  uint transform;
  bool exact_color;
  bool exact_alpha;
};

Planes read_planes() {
  uint kind = job.payload_bytes == 0u ? 2u | kOrthogonal << 2 : payload_byte(0u);
  uint flags = payload_byte(1u);
  return Planes((kind & 3u) + 1u, kind >> 2 & 3u, (flags & 0x10u) != 0u, flags >= 128u);
}

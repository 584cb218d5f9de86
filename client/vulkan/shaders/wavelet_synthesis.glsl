// One level of the inverse 2/6 wavelet, on all four planes at once. As in proto/wavelet.md, values
// wrap to 16 bits: here, only where a shift or a comparison would show the difference.
#include "wavelet_layout.glsl"

ivec4 wrap(ivec4 value) { return bitfieldExtract(value, 0, 16); }

uvec2 pack_planes(ivec4 planes) { return uvec2(planes.xz & 0xFFFF | planes.yw << 16); }

ivec4 unpack_planes(uvec2 words) { return ivec4(words.xxyy << uvec4(16, 0, 16, 0)) >> 16; }

// Levels take two areas in turn, since each is made from the next.
uint means_of(uint level) {
  return after_values() + (level % 2u == 0u ? 2u * size_at(1u).x * size_at(1u).y : 0u);
}

ivec4 load_mean(uint means, uvec2 size, ivec2 at) {
  uvec2 inside = uvec2(clamp(at, ivec2(0), ivec2(size) - 1));
  uint word = means + 2u * (inside.y * size.x + inside.x);
  return unpack_planes(uvec2(scratch[word], scratch[word + 1u]));
}

ivec4 band_value(Band band, ivec2 at) {
  ivec2 pair = ivec2(at.x >> 1, at.y);
  bool inside = is_within(band, pair);
  uint word = job.work + 4u * mix(0u, pair_index(band, pair), inside);
  ivec4 pairs = ivec4(scratch[word], scratch[word + 1u], scratch[word + 2u], scratch[word + 3u]);
  return mix(ivec4(0), bitfieldExtract(pairs, 16 * (at.x & 1), 16), bvec4(inside));
}

void split(ivec4 mean, ivec4 difference, out ivec4 first, out ivec4 second) {
  second = mean - (wrap(difference) >> 1);
  first = second + difference;
}

// From the 3×3 means around `at` to its 2×2 values, both in reading order.
void synthesize(uint level, ivec2 at, ivec4 m[9], out ivec4 values[4]) {
  Band hl = band_at(level, kHL);
  Band lh = band_at(level, kLH);
  ivec4 across = band_value(hl, at) + (wrap(m[3] - m[5] + 2) >> 2);
  ivec4 down = band_value(lh, at) + (wrap(m[1] - m[7] + 2) >> 2);
  ivec4 twist = wrap(m[0] - m[2] - m[6] + m[8]) >> 2;
  ivec4 slopes = band_value(lh, at - ivec2(1, 0)) - band_value(lh, at + ivec2(1, 0)) +
                 band_value(hl, at - ivec2(0, 1)) - band_value(hl, at + ivec2(0, 1));
  ivec4 diagonal = band_value(band_at(level, kHH), at) + (wrap(slopes + twist + 2) >> 2);

  ivec4 top, bottom, top_across, bottom_across;
  split(m[4], down, top, bottom);
  split(across, diagonal, top_across, bottom_across);
  split(top, top_across, values[0], values[1]);
  split(bottom, bottom_across, values[2], values[3]);
}

#version 450
// Takes a tile from its LL band to the means of level 1, in one workgroup. This is a quarter of the
// inverse transform, and needs nothing of the parent.
#define SCRATCH_ACCESS coherent
#include "job.glsl"
#include "wavelet_synthesis.glsl"

const uint kInvocations = 128u;
layout(local_size_x = kInvocations) in;

void store_mean(uint means, uvec2 size, ivec2 at, ivec4 planes) {
  if (any(greaterThanEqual(uvec2(at), size))) return;
  uint word = means + 2u * (uint(at.y) * size.x + uint(at.x));
  uvec2 words = pack_planes(planes);
  scratch[word] = words.x;
  scratch[word + 1u] = words.y;
}

void main() {
  load_job();
  uint levels = wavelet_levels();
  uvec2 size = size_at(levels);
  for (uint i = gl_LocalInvocationIndex; i < size.x * size.y; i += kInvocations) {
    ivec2 at = ivec2(i % size.x, i / size.x);
    store_mean(means_of(levels), size, at, band_value(band_at(levels, kLL), at));
  }

  for (uint level = levels; level > 1u; --level) {
    share_scratch();
    size = size_at(level);
    uint coarse = means_of(level);
    uint fine = means_of(level - 1u);
    for (uint i = gl_LocalInvocationIndex; i < size.x * size.y; i += kInvocations) {
      ivec2 at = ivec2(i % size.x, i / size.x);
      ivec4 around[9];
      [[unroll]] for (int n = 0; n < 9; ++n) {
        around[n] = load_mean(coarse, size, at + ivec2(n % 3, n / 3) - 1);
      }
      ivec4 values[4];
      synthesize(level, at, around, values);
      [[unroll]] for (int n = 0; n < 4; ++n) {
        store_mean(fine, size_at(level - 1u), 2 * at + ivec2(n % 2, n / 2), values[n]);
      }
    }
  }
}

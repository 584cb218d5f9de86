#version 450
// Adds the parent to a tile's means, undoes the last wavelet level and the colour transform, and
// writes texels. A workgroup makes 32×16 texels, and an invocation 2×2.
#include "job.glsl"
#include "wavelet_synthesis.glsl"
#include "wavelet_channels.glsl"

const uvec2 kPatch = uvec2(16u, 8u);
const uvec2 kPadded = kPatch + 2u;
layout(local_size_x = 16, local_size_y = 8) in;

shared uvec2 patch_means[kPadded.x * kPadded.y];

ivec4 parent_channels(uvec2 at) {
  uint depth = texture_depth();
  if (job.parent_width == 0u) {
    return ivec4(ivec3(depth == kUnorm8 ? 128 : depth == kHalf ? 0x3800 : 0x8000), opaque());
  }
  uvec2 inside = min(uvec2(job.parent_x, job.parent_y) + at,
                     uvec2(job.parent_width, job.parent_height) - 1u);
  uint index = inside.y * job.parent_width + inside.x;
  if (depth == kUnorm8) return ivec4(uvec4(parents[job.parent + index]) >> uvec4(0, 8, 16, 24) & 255u);
  uint word = job.parent + 2u * index;
  return unpack_planes(uvec2(parents[word], parents[word + 1u])) & 0xFFFF;
}

void store_word(uint index, uint word) {
  scratch[job.decoded + index] = word;
  if (job.keep != kNowhere) parents[job.keep + index] = word;
}

void store_texel(uint index, ivec4 channels) {
  if (texture_depth() == kUnorm8) {
    store_word(index, uint(channels.r | channels.g << 8 | channels.b << 16 | channels.a << 24));
  } else {
    uvec2 words = pack_planes(channels);
    store_word(2u * index, words.x);
    store_word(2u * index + 1u, words.y);
  }
}

void main() {
  load_job();
  Planes planes = read_planes();
  uvec2 size = size_at(1u);
  uint patches_across = (size.x + kPatch.x - 1u) / kPatch.x;
  ivec2 corner = ivec2(kPatch * uvec2(job.group % patches_across, job.group / patches_across));

  for (uint i = gl_LocalInvocationIndex; i < kPadded.x * kPadded.y; i += kPatch.x * kPatch.y) {
    ivec2 at = clamp(corner + ivec2(i % kPadded.x, i / kPadded.x) - 1, ivec2(0), ivec2(size) - 1);
    ivec4 parent = to_planes(parent_channels(uvec2(at)), planes);
    patch_means[i] = pack_planes(load_mean(means_of(1u), size, at) + parent);
  }
  barrier();

  uvec2 own = gl_LocalInvocationID.xy;
  ivec2 at = corner + ivec2(own);
  if (any(greaterThanEqual(uvec2(at), size))) return;
  ivec4 around[9];
  [[unroll]] for (uint n = 0u; n < 9u; ++n) {
    around[n] = unpack_planes(patch_means[(own.y + n / 3u) * kPadded.x + own.x + n % 3u]);
  }
  ivec4 values[4];
  synthesize(1u, at, around, values);
  [[unroll]] for (uint n = 0u; n < 4u; ++n) {
    uvec2 place = 2u * uvec2(at) + uvec2(n % 2u, n / 2u);
    if (place.x < job.width && place.y < job.height) {
      store_texel(place.y * job.width + place.x, to_channels(values[n], planes));
    }
  }
}

#version 450
// Adds the parent to a tile's means, undoes the last wavelet level and the colour transform, and
// writes RGBA8. A workgroup makes 32×16 texels, and an invocation 2×2.
#include "job.glsl"
#include "wavelet_synthesis.glsl"

const uvec2 kPatch = uvec2(16u, 8u);
const uvec2 kPadded = kPatch + 2u;
layout(local_size_x = 16, local_size_y = 8) in;

shared uvec2 patch_means[kPadded.x * kPadded.y];

int third(int value) { return value * 21846 >> 16; }

ivec4 to_planes(uint texel, Planes planes) {
  ivec4 c = ivec4(uvec4(texel) >> uvec4(0, 8, 16, 24) & 255u);
  int alpha = planes.exact_alpha ? c.a : 8 * c.a + 4;
  int magenta = (c.r + c.b) >> 1;
  if (planes.exact_color) return ivec4((c.g + magenta) >> 1, c.r - c.b, c.g - magenta, alpha);
  return ivec4(third(8 * (c.r + c.g + c.b) + 13), 4 * (c.r - c.b),
               third(4 * (2 * c.g - c.r - c.b) + 1), alpha);
}

uint to_texel(ivec4 samples, Planes planes) {
  ivec4 s = wrap(samples);
  ivec4 c = wrap(ivec4(s.x - s.z + s.y, s.x + 2 * s.z, s.x - s.z - s.y, s.w)) >> 3;
  if (planes.exact_color) {
    int magenta = s.x - (s.z >> 1);
    int blue = magenta - (s.y >> 1);
    c.rgb = wrap(ivec4(blue + s.y, magenta + s.z, blue, 0)).rgb;
  }
  if (planes.exact_alpha) c.a = s.w;
  if (planes.count == 3u) c.a = 255;
  uvec4 bytes = uvec4(clamp(c, 0, 255)) << uvec4(0, 8, 16, 24);
  return bytes.r | bytes.g | bytes.b | bytes.a;
}

uint parent_texel(uvec2 at) {
  if (job.parent_width == 0u) return 0xFF808080u;
  uvec2 inside = min(uvec2(job.parent_x, job.parent_y) + at,
                     uvec2(job.parent_width, job.parent_height) - 1u);
  return parents[job.parent + inside.y * job.parent_width + inside.x];
}

void main() {
  load_job();
  Planes planes = read_planes();
  uvec2 size = size_at(1u);
  uint patches_across = (size.x + kPatch.x - 1u) / kPatch.x;
  ivec2 corner = ivec2(kPatch * uvec2(job.group % patches_across, job.group / patches_across));

  for (uint i = gl_LocalInvocationIndex; i < kPadded.x * kPadded.y; i += kPatch.x * kPatch.y) {
    ivec2 at = clamp(corner + ivec2(i % kPadded.x, i / kPadded.x) - 1, ivec2(0), ivec2(size) - 1);
    patch_means[i] =
        pack_planes(load_mean(means_of(1u), size, at) + to_planes(parent_texel(uvec2(at)), planes));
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
      uint index = place.y * job.width + place.x;
      uint texel = to_texel(values[n], planes);
      scratch[job.decoded + index] = texel;
      if (job.keep != kNowhere) parents[job.keep + index] = texel;
    }
  }
}

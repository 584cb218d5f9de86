#version 450
// From RGBA8 or RGBA16 to the other, or to R16, with one word for each invocation.
#include "decoded_tile.glsl"

layout(local_size_x = 128) in;

uvec4 rgba16_texel(uint index) {
  if (!is_rgba8_tile()) return samples_of(deep_texel(index));
  return (uvec4(scratch[job.decoded + index]) >> uvec4(0, 8, 16, 24) & 255u) * 257u;
}

void main() {
  load_job();
  uint word = job.group * 128u + gl_LocalInvocationIndex;
  uint first = 4u * word / block_bytes();
  uint last = job.width * job.height - 1u;
  if (first > last) return;
  uvec4 texel = rgba16_texel(first);
  uvec2 pair = word % 2u == 0u ? texel.rg : texel.ba;
  if (block_bytes() == 2u) pair = uvec2(texel.r, rgba16_texel(min(first + 1u, last)).r);
  scratch[job.blocks + word] = block_bytes() == 4u ? rgba8_texel(first) : pair.x | pair.y << 16;
}

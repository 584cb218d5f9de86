// Reads the tile that a codec has left at Job::decoded, for a shader that makes an image's format.
#include "job.glsl"

// The stage's argument: the bytes of a block of that format, and a flag whose meaning is the
// shader's own.
uint block_bytes() { return stage_argument & 255u; }
bool has_short_blocks() { return block_bytes() == 8u; }
bool stage_flag() { return stage_argument > 255u; }

bool is_rgba8_tile() { return job.format == 0u; }

// Of RGBA16 or RGBA16F.
uvec2 deep_texel(uint index) {
  return uvec2(scratch[job.decoded + 2u * index], scratch[job.decoded + 2u * index + 1u]);
}

uvec4 samples_of(uvec2 deep) { return uvec4(deep & 0xFFFFu, deep >> 16).xzyw; }

// Of RGBA8 or RGBA16. It has no branch, since sixteen of them slow a software driver's compiler.
uint rgba8_texel(uint index) {
  uint deep = is_rgba8_tile() ? 0u : 1u;
  uint at = job.decoded + (index << deep);
  uvec2 words = uvec2(scratch[at], scratch[at + deep]);
  uvec4 raised = samples_of(words) + 128u;
  uvec4 bytes = (raised - (raised >> 8)) >> 8;  // divided by 257
  return mix(bytes.r | bytes.g << 8 | bytes.b << 16 | bytes.a << 24, words.x, is_rgba8_tile());
}

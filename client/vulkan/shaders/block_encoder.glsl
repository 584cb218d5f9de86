// The lanes of common/blocks/kernel/kernel.inc, with one block for each invocation.
#include "decoded_tile.glsl"

layout(local_size_x = 64) in;

#define Lane int
#define Mask bool
#define KERNEL
#define OUTLINED
#define IN(Type) Type
#define INOUT(Type) inout Type
#define UNROLL [[unroll]]
#define UNROLL_ON_CPU [[dont_unroll]]
#define ROLLED [[dont_unroll]]

// GLSL passes arrays by value, and drivers take long to optimise the copies away. So the texels are
// global, and the kernel's parameter is a stand-in.
#define Texels int
uint block_texels[16];
int texel(Texels texels, int i, int c) { return int(bitfieldExtract(block_texels[i], 8 * c, 8)); }
void set_texel(Texels texels, int i, int c, int value) {
  block_texels[i] = bitfieldInsert(block_texels[i], uint(value), 8 * c, 8);
}
// A shader that reads half floats defines READS_HALVES.
uvec2 block_halves[16];
int half_texel(Texels texels, int i, int c) {
  return bitfieldExtract(int(block_halves[i][c / 2]), 16 * (c % 2), 16);
}

int pick(bool condition, int a, int b) { return condition ? a : b; }
int only_where(bool condition, int a) { return condition ? a : 0; }
bool both(bool a, bool b) { return a && b; }
bool any_lane(bool condition) { return condition; }
int mul_q15(int a, int b) { return (a * b + (1 << 14)) >> 15; }
int mul_high(int a, int b) { return (a * b) >> 16; }
int add_capped(int a, int b) { return min(a + b, 32767); }
int divide(int numerator, int divisor) { return int(uint(numerator) / uint(divisor)); }
int mul_div(int a, int b, int divisor) { return clamp(a * b / divisor, -32768, 32767); }
int byte_at(int low, int high, int i) { return (i < 4 ? low : high) >> 8 * (i & 3) & 255; }

#include "common/blocks/kernel/kernel.inc"

// Each shader defines it.
Block encode(Texels texels);

void main() {
  load_job();
  uint columns = (job.width + 3u) / 4u;
  uint index = job.group * 64u + gl_LocalInvocationIndex;
  uvec2 corner = 4u * uvec2(index % columns, index / columns);
  if (corner.y >= job.height) return;

  UNROLL for (int i = 0; i < 16; ++i) {
    uvec2 at = min(corner + uvec2(i % 4, i / 4), uvec2(job.width, job.height) - 1u);
#ifdef READS_HALVES
    block_halves[i] = deep_texel(at.y * job.width + at.x);
    block_texels[i] = 0u;
#else
    block_texels[i] = rgba8_texel(at.y * job.width + at.x);
#endif
  }
  Block block = encode(0);
  uint words = has_short_blocks() ? 2u : 4u;
  UNROLL for (uint i = 0u; i < 4u; ++i) {
    if (i >= words) continue;
    scratch[job.blocks + words * index + i] =
        uint(block.words[2u * i] & 0xFFFF | block.words[2u * i + 1u] << 16);
  }
}

// The BC7 kernel with one block for each invocation.
#include "job.glsl"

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

int pick(bool condition, int a, int b) { return condition ? a : b; }
bool both(bool a, bool b) { return a && b; }
bool any_lane(bool condition) { return condition; }
int mul_q15(int a, int b) { return (a * b + (1 << 14)) >> 15; }
int mul_high(int a, int b) { return (a * b) >> 16; }
int add_capped(int a, int b) { return min(a + b, 32767); }
int divide(int numerator, int divisor) { return int(uint(numerator) / uint(divisor)); }
int mul_div(int a, int b, int divisor) { return clamp(a * b / divisor, -32768, 32767); }

#include "common/blocks/bc7/kernel/kernel.inc"

// Each effort's shader defines it.
Block encode(Texels texels);

void main() {
  load_job();
  uint columns = (job.width + 3u) / 4u;
  uint index = job.group * 64u + gl_LocalInvocationIndex;
  uvec2 corner = 4u * uvec2(index % columns, index / columns);
  if (corner.y >= job.height) return;

  UNROLL for (int i = 0; i < 16; ++i) {
    uvec2 at = min(corner + uvec2(i % 4, i / 4), uvec2(job.width, job.height) - 1u);
    block_texels[i] = scratch[job.decoded + at.y * job.width + at.x];
  }
  Block block = encode(0);
  UNROLL for (int i = 0; i < 4; ++i) {
    scratch[job.blocks + 4u * index + uint(i)] =
        uint(block.words[2 * i] & 0xFFFF | block.words[2 * i + 1] << 16);
  }
}

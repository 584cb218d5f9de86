// What every decode shader is given: its workgroup's tile, and four buffers of 32-bit words.
//
// The CPU has checked a job's geometry, and nothing of its payload. So no address or loop bound
// may come from a payload unless it is clamped first. Shaders use only 32-bit integers, no subgroup
// operation, at most 128 invocations and 16 KiB of shared memory: the least that Vulkan and WebGPU
// promise.

#extension GL_EXT_control_flow_attributes : require

// A shader whose invocations read each other's scratch, after share_scratch(), defines this as
// `coherent`.
#ifndef SCRATCH_ACCESS
#define SCRATCH_ACCESS
#endif

layout(set = 0, binding = 0, std430) readonly buffer Inputs { uint inputs[]; };
layout(set = 0, binding = 1, std430) readonly buffer Tables { uint tables[]; };
layout(set = 0, binding = 2, std430) SCRATCH_ACCESS buffer Scratch { uint scratch[]; };
layout(set = 0, binding = 3, std430) buffer Parents { uint parents[]; };

layout(push_constant) uniform Constants {
  uint first_item;
  uint stage_argument;
};

// Offsets are in words.
struct Job {
  uint payload;  // in `inputs`
  uint payload_bytes;
  uint width;  // 1 to 256 texels
  uint height;
  uint format;   // the number of the Format that the chunk decodes to
  uint tables;   // in `tables`: the codec's own
  uint work;     // in `scratch`: the codec's own, which starts as zeros
  uint decoded;  // in `scratch`: the tile, as tightly packed rows of texels or blocks
  uint blocks;   // in `scratch`: what the block encoder makes of it
  uint verdict;  // in `scratch`
  uint parent;   // in `parents`
  uint parent_width;  // 0 if there is no parent
  uint parent_height;
  uint parent_x;
  uint parent_y;
  uint keep;   // in `parents`: where a second copy of the tile goes, or kNowhere
  uint group;  // which of the stage's workgroups for this tile this one is
};

const uint kNowhere = ~0u;
const uint kCorrupt = 1u;
const uint kUnsupported = 2u;

Job job;

// Call this first.
void load_job() {
  uint item = inputs[first_item + gl_WorkGroupID.x];
  uint at = (item >> 16) * 16u;
  job = Job(inputs[at], inputs[at + 1u], inputs[at + 2u], inputs[at + 3u], inputs[at + 4u],
            inputs[at + 5u], inputs[at + 6u], inputs[at + 7u], inputs[at + 8u], inputs[at + 9u],
            inputs[at + 10u], inputs[at + 11u], inputs[at + 12u], inputs[at + 13u],
            inputs[at + 14u], inputs[at + 15u], item & 0xFFFFu);
}

void share_scratch() {
  memoryBarrierBuffer();
  barrier();
}

// Reports the payload as bad. Later stages still run.
void reject(uint verdict) { atomicMax(scratch[job.verdict], verdict); }

// Zero outside the payload. The CPU leaves a word to spare after it, which saves a branch.
uint payload_byte(uint at) {
  uint word = inputs[job.payload + (min(at, job.payload_bytes) >> 2)];
  return mix(0u, word >> (at & 3u) * 8u & 255u, at < job.payload_bytes);
}

uint payload_u16(uint at) { return payload_byte(at) | payload_byte(at + 1u) << 8; }

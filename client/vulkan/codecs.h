// The stream codecs and block encoders that have shaders. Each is one row of a table in codecs.cpp.
#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "client/backend/backend.h"

namespace mipstream::vulkan {

// One dispatch over all the tiles in hand. shaders/job.glsl says what the shader is given.
struct Stage {
  std::string_view shader;
  // The workgroups that a tile takes, up to kMaxGroups. It may be 0.
  uint32_t (*groups)(const client::DecodeJob& job);
  uint32_t argument = 0;
};
inline constexpr uint32_t kMaxGroups = 1024;

struct GpuCodec {
  Codec codec;
  std::span<const Format> formats;
  // In order. They leave the tile at Job::decoded, as tightly packed rows of the coded format. Only
  // the last may touch the parent pool: it runs once for each wave, and the others once for all.
  std::span<const Stage> stages;
  // The scratch that a tile needs at Job::work. It starts as zeros.
  uint32_t (*work_words)(const client::DecodeJob& job);
  // What shaders find at Job::tables.
  std::vector<uint32_t> (*tables)();
};

enum class Efforts : uint8_t { kFast, kFine, kAll };

// From texels at Job::decoded to blocks at Job::blocks. BC6H is made from half floats, and all else
// from RGBA8 or RGBA16.
struct GpuBlockEncoder {
  Format format;
  Efforts efforts;
  Stage stage;
};

std::span<const GpuCodec> gpu_codecs();
std::span<const GpuBlockEncoder> gpu_block_encoders();
// Null where there is none.
const GpuCodec* gpu_codec_for(const client::Recipe& recipe);
const GpuBlockEncoder* gpu_block_encoder_for(const client::Recipe& recipe);

}  // namespace mipstream::vulkan

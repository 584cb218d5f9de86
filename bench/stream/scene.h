// The suite's textures, coded ahead of time for us and for the baselines.
#pragma once

#include <filesystem>
#include <string>

#include "bench/stream/field.h"
#include "common/core/result.h"

namespace mipstream::bench {

// An opaque image of squares cut from the photographs, each at a place and in one of eight
// orientations that the seed picks. So any number of different textures come from a few files.
Image mosaic(const std::vector<Image>& photographs, uint32_t size, uint32_t seed);

// One way to send a texture. Both lists go by level.
struct Coding {
  std::vector<uint64_t> bytes;
  // In the flight's first frame, with this level as the finest resident; the last is for none.
  std::vector<double> squared_errors;
};

struct SceneTexture {
  std::string name;  // of its .mstx file
  Coding ours;
  // A file for each level, at the lowest quality that reaches the PSNR of ours. Empty unless asked.
  Coding jpeg;
};

struct Scene {
  std::filesystem::path folder;
  Field field;
  std::vector<SceneTexture> textures;
  size_t first_frame_samples = 0;
};

// Writes the .mstx files, at the default quality, to the folder.
Result<Scene> make_scene(const std::vector<Image>& photographs, uint32_t textures, bool with_jpeg,
                         const std::filesystem::path& folder);

// Every level of a .mstx file, as the client's CPU path decodes it.
Result<std::vector<Image>> decode_whole(ByteSpan file, Format format);

}  // namespace mipstream::bench

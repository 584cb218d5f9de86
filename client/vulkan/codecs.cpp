#include "client/vulkan/codecs.h"

#include <algorithm>
#include <array>

#include "common/blocks/bc7/bc7.h"

namespace mipstream::vulkan {
namespace {

using client::DecodeJob;
using client::Recipe;

const std::array<GpuCodec, 0> kCodecs = {};

template <Bc7Effort kEffort>
bool is_bc7(const Recipe& recipe) {
  return recipe.coded_format == Format::kRgba8 && recipe.image_format == Format::kBc7 &&
         bc7_effort(recipe.effort) == kEffort;
}

uint32_t groups_of_64_blocks(const DecodeJob& job) {
  return ((job.width + 3) / 4 * ((job.height + 3) / 4) + 63) / 64;
}

constexpr std::array kBlockEncoders = {
    GpuBlockEncoder{is_bc7<Bc7Effort::kFast>, {"bc7_fast", groups_of_64_blocks}},
    GpuBlockEncoder{is_bc7<Bc7Effort::kFine>, {"bc7_fine", groups_of_64_blocks}},
};

}  // namespace

std::span<const GpuCodec> gpu_codecs() { return kCodecs; }
std::span<const GpuBlockEncoder> gpu_block_encoders() { return kBlockEncoders; }

const GpuCodec* gpu_codec_for(const Recipe& recipe) {
  for (const GpuCodec& codec : kCodecs) {
    if (codec.codec == recipe.codec &&
        std::count(codec.formats.begin(), codec.formats.end(), recipe.coded_format) != 0) {
      return &codec;
    }
  }
  return nullptr;
}

const GpuBlockEncoder* gpu_block_encoder_for(const Recipe& recipe) {
  for (const GpuBlockEncoder& encoder : kBlockEncoders) {
    if (encoder.serves(recipe)) return &encoder;
  }
  return nullptr;
}

}  // namespace mipstream::vulkan

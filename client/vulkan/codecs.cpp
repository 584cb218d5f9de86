#include "client/vulkan/codecs.h"

#include <algorithm>
#include <array>

#include "client/vulkan/gst_codec.h"
#include "common/blocks/bc7/bc7.h"
#include "common/wavelet/model.h"

namespace mipstream::vulkan {
namespace {

using client::DecodeJob;
using client::Recipe;

uint32_t one_group(const DecodeJob& /*job*/) { return 1; }

uint32_t groups_of_32x16_texels(const DecodeJob& job) {
  return (job.width + 31) / 32 * ((job.height + 15) / 16);
}

// For shaders/wavelet_layout.glsl.
uint32_t wavelet_work_words(const DecodeJob& job) {
  const wavelet::TileLayout layout(job.width, job.height, job.parent.has_value());
  uint32_t pairs = 0;
  for (uint32_t index = 0; index < layout.bands(); ++index) {
    pairs += layout.band(index).pairs_wide() * layout.band(index).height;
  }
  const uint32_t means =
      layout.width_at(1) * layout.height_at(1) + layout.width_at(2) * layout.height_at(2);
  return wavelet::kMaxPlanes * pairs + std::max(pairs, 2 * means);
}

// For shaders/wavelet_bands.comp.
std::vector<uint32_t> wavelet_tables() {
  std::vector<uint32_t> words;
  for (const ByteSpan bytes : {ByteSpan(wavelet::kSmallActivity), ByteSpan(wavelet::kLargeActivity),
                               wavelet::trained_sets()}) {
    words.insert(words.end(), bytes.begin(), bytes.end());
  }
  const std::span<const uint32_t> slots = wavelet::decode_tables().slots();
  words.insert(words.end(), slots.begin(), slots.end());
  return words;
}

// shaders/wavelet_layout.glsl knows these numbers.
static_assert(Format::kRgba16 == Format{8} && Format::kRgba16f == Format{9});
constexpr std::array kWaveletFormats = {Format::kRgba8, Format::kRgba16, Format::kRgba16f};
constexpr std::array kWaveletStages = {Stage{"wavelet_bands", one_group},
                                       Stage{"wavelet_means", one_group},
                                       Stage{"wavelet_texels", groups_of_32x16_texels}};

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

std::span<const GpuCodec> gpu_codecs() {
  static const std::array codecs = {GpuCodec{Codec::kWavelet, kWaveletFormats, kWaveletStages,
                                             wavelet_work_words, wavelet_tables},
                                    gst_codec()};
  return codecs;
}

std::span<const GpuBlockEncoder> gpu_block_encoders() { return kBlockEncoders; }

const GpuCodec* gpu_codec_for(const Recipe& recipe) {
  for (const GpuCodec& codec : gpu_codecs()) {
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

#include "client/vulkan/codecs.h"

#include <algorithm>
#include <array>

#include "client/vulkan/gst_codec.h"
#include "common/blocks/blocks.h"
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

uint32_t groups_of_64_blocks(const DecodeJob& job) {
  return ((job.width + 3) / 4 * ((job.height + 3) / 4) + 63) / 64;
}

uint32_t groups_of_128_words(const DecodeJob& job) {
  return (traits(job.recipe.image_format).image_bytes(job.width, job.height) + 511) / 512;
}

GpuBlockEncoder encoder_row(Format format, std::string_view shader, Efforts efforts,
                            bool flag = false) {
  const FormatTraits& layout = traits(format);
  // As shaders/decoded_tile.glsl reads it.
  const uint32_t argument = layout.block_bytes | (flag ? 256 : 0);
  return {format,
          efforts,
          {shader, layout.compressed() ? groups_of_64_blocks : groups_of_128_words, argument}};
}

}  // namespace

std::span<const GpuCodec> gpu_codecs() {
  static const std::array codecs = {GpuCodec{Codec::kWavelet, kWaveletFormats, kWaveletStages,
                                             wavelet_work_words, wavelet_tables},
                                    gst_codec()};
  return codecs;
}

std::span<const GpuBlockEncoder> gpu_block_encoders() {
  static const std::array encoders = {
      encoder_row(Format::kRgba8, "plain_texels", Efforts::kAll),
      encoder_row(Format::kR16, "plain_texels", Efforts::kAll),
      encoder_row(Format::kRgba16, "plain_texels", Efforts::kAll),
      encoder_row(Format::kBc1, "bc1", Efforts::kFast),
      encoder_row(Format::kBc3, "bc1", Efforts::kFast),
      encoder_row(Format::kBc4, "bc4", Efforts::kFast),
      encoder_row(Format::kBc5, "bc4", Efforts::kFast),
      encoder_row(Format::kBc6h, "bc6h", Efforts::kAll),
      encoder_row(Format::kBc7, "bc7_fast", Efforts::kFast),
      encoder_row(Format::kBc7, "bc7_fine", Efforts::kFine),
      encoder_row(Format::kEtc1, "etc", Efforts::kFast),
      encoder_row(Format::kEtc2, "etc", Efforts::kFast, true),
      encoder_row(Format::kEtc2Rgba, "etc", Efforts::kFast, true),
      encoder_row(Format::kEacR11, "eac", Efforts::kAll),
      encoder_row(Format::kEacRg11, "eac", Efforts::kAll),
      encoder_row(Format::kAstc, "astc", Efforts::kFast),
      encoder_row(Format::kAstc, "astc", Efforts::kFine, true),
  };
  return encoders;
}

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
  const bool is_hdr = recipe.coded_format == Format::kRgba16f;
  if (recipe.coded_format == recipe.image_format || traits(recipe.coded_format).compressed() ||
      is_hdr != (recipe.image_format == Format::kBc6h)) {
    return nullptr;
  }
  const Efforts wanted = recipe.effort > kDefaultBlockEffort ? Efforts::kFine : Efforts::kFast;
  for (const GpuBlockEncoder& encoder : gpu_block_encoders()) {
    if (encoder.format == recipe.image_format &&
        (encoder.efforts == wanted || encoder.efforts == Efforts::kAll))
      return &encoder;
  }
  return nullptr;
}

}  // namespace mipstream::vulkan

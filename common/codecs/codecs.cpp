#include "common/codecs/codecs.h"

#include <array>

namespace mipstream {
namespace {

constexpr std::array kWaveletFormats = {Format::kRgba8, Format::kRgba16, Format::kRgba16f};
constexpr std::array kGstFormats = {Format::kBc1, Format::kBc3, Format::kBc4, Format::kBc5,
                                    Format::kEtc1};

// In the order of the enum.
constexpr auto kCodecs = std::to_array<CodecTraits>({
    {Codec::kWavelet, "wavelet", 1, true, kWaveletFormats},
    {Codec::kGst, "gst", 1, false, kGstFormats},
});

}  // namespace

std::span<const CodecTraits> all_codecs() { return kCodecs; }

const CodecTraits& traits(Codec codec) { return kCodecs.at(static_cast<size_t>(codec)); }

std::optional<Codec> codec_named(std::string_view name) {
  for (const CodecTraits& candidate : kCodecs) {
    if (candidate.name == name) return candidate.codec;
  }
  return std::nullopt;
}

bool refines_parent(const TextureInfo& texture, uint32_t level) {
  if (!traits(texture.codec).refines || level + 1 >= texture.levels) return false;
  return texture.key_interval == 0 || (level + 1) % texture.key_interval != 0;
}

}  // namespace mipstream

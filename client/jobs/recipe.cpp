#include "client/jobs/recipe.h"

namespace mipstream::client {

int suitable_effort(const TextureInfo& texture) {
  constexpr float kHighQuality = 80;
  return texture.lossless || texture.quality >= kHighQuality ? kFineEffort : kFastEffort;
}

Format best_format(const TextureInfo& texture, const std::function<bool(Format)>& can_sample) {
  if (texture.format != Format::kRgba8 && can_sample(texture.format)) return texture.format;
  if (can_sample(Format::kBc7)) return Format::kBc7;
  if (texture.has_alpha) return can_sample(Format::kBc3) ? Format::kBc3 : Format::kRgba8;
  for (const Format opaque : {Format::kBc1, Format::kEtc1}) {
    if (can_sample(opaque)) return opaque;
  }
  return Format::kRgba8;
}

uint64_t chain_bytes(const TextureInfo& texture, uint32_t first_level, Format format) {
  // The largest pyramid has more bytes than 64 bits can count.
  long double bytes = 0;
  for (uint32_t level = first_level; level < texture.levels; ++level) {
    const Extent size = texture.pyramid().extent(level);
    bytes += static_cast<long double>(traits(format).row_bytes(size.width)) *
             traits(format).block_rows(size.height) * texture.layers * texture.faces;
  }
  return bytes < 0x1p64L ? static_cast<uint64_t>(bytes) : UINT64_MAX;
}

}  // namespace mipstream::client

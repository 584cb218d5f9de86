#include "client/jobs/recipe.h"

#include "common/blocks/blocks.h"

namespace mipstream::client {
namespace {

// Best first. A role's own formats are followed by those for colour, which can hold any channel.
std::vector<Format> preferred_formats(const TextureInfo& texture) {
  using enum Format;
  const FormatTraits& coded = traits(texture.format);
  std::vector<Format> formats;
  const auto add = [&](std::initializer_list<Format> more) { formats.insert(formats.end(), more); };
  if (coded.compressed()) add({texture.format});
  if (texture.format == kEtc1) add({kEtc2});
  if (texture.format == kRgba16f) {
    // BC6H has neither alpha nor signs, and ties its channels together.
    if (texture.role == Role::kColor && !texture.has_alpha) add({kBc6h});
    add({kRgba16f});
  } else if (texture.format == kRgba16) {
    if (texture.role == Role::kMask) add({kR16});
    if (texture.role == Role::kMask || texture.role == Role::kData) add({kRgba16});
  }
  if (texture.role == Role::kMask || coded.channels == 1) add({kBc4, kEacR11});
  if (texture.role == Role::kNormal || coded.channels == 2) add({kBc5, kEacRg11});
  add({kBc7, kAstc});
  if (texture.has_alpha) {
    add({kEtc2Rgba, kBc3});
  } else {
    add({kEtc2, kBc1, kEtc1});
  }
  return formats;
}

}  // namespace

int suitable_effort(const TextureInfo& texture, Format format) {
  if (needs_cpu_search(format, kFineEffort)) return kFastEffort;
  constexpr float kHighQuality = 80;
  return texture.lossless || texture.quality >= kHighQuality ? kFineEffort : kFastEffort;
}

Recipe recipe_for(const TextureInfo& texture, Format format, std::optional<int> effort) {
  return {texture.codec, texture.format, format, effort.value_or(suitable_effort(texture, format)),
          is_srgb_in(Format::kRgba8, texture)};
}

Format best_format(const TextureInfo& texture, const std::function<bool(Format)>& can_sample) {
  for (const Format format : preferred_formats(texture)) {
    if (can_sample(format)) return format;
  }
  return Format::kRgba8;
}

bool is_sampled_as_srgb(const TextureInfo& texture, Format format) {
  return traits(format).has_srgb && is_srgb_in(format, texture);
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

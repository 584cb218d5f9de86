// The table of stream codecs: all that the server and residency know of one.
#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "common/core/texture_info.h"

namespace mipstream {

struct CodecTraits {
  Codec codec;
  std::string_view name;
  // Rises whenever the encoder's bytes change. It is part of every revision.
  uint32_t encoder_version;
  // Whether a chunk can build on its decoded parent tile.
  bool refines;
  // What its chunks can decode to; the first is the default.
  std::span<const Format> formats;
};

std::span<const CodecTraits> all_codecs();
const CodecTraits& traits(Codec codec);
std::optional<Codec> codec_named(std::string_view name);

// Whether the tiles of a level are refine chunks. Within the tail, each level follows the same
// rule, so the tail needs nothing outside itself.
bool refines_parent(const TextureInfo& texture, uint32_t level);

}  // namespace mipstream

// Turns whole rows of stored blocks or bit fields into texels.
#pragma once

#include "common/files/parse/stored_texture.h"

namespace mipstream::sources {

// The Format that has the same blocks, if there is one.
std::optional<Format> format_of_blocks(const TexelEncoding& encoding);

// For every scheme but ASTC and PVRTC. `texels` is in the encoding's decoded_format(). As on a GPU,
// the one channel of BC4 and EAC is red alone.
Status decode_band(const StoredTexture& texture, const uint8_t* stored, size_t stride,
                   MutableImageView texels);

// `order` is four of r, g, b, a, 0 and 1.
void swizzle(std::string_view order, MutableImageView texels);

}  // namespace mipstream::sources

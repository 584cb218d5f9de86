// Converts between plain texels and the formats that a GPU samples.
//
// Between 8 and 16 bits a value is rounded to the nearest. From half floats to either, it is
// clamped to 0 to 1 with no tone mapping, and NaN becomes 0. Halves are in linear light, so where
// `srgb` is set, RGB passes through the sRGB curve on its way from or to them.
#pragma once

#include "common/core/image.h"
#include "common/core/result.h"
#include "common/core/texture_info.h"

namespace mipstream {

// Efforts up to this one are all alike, and real time. Those above it are slower and better.
inline constexpr int kDefaultBlockEffort = 4;
inline constexpr int kLeastFineEffort = 5;

// Fills `blocks`, of any Format, from uncompressed `texels` of the same size. Effort runs from 0
// to 9.
//
// A format keeps its first traits().channels channels. BC6H takes negative values and NaN as 0, and
// infinity as the largest half. All other block formats start from 8 bits, and keep an alpha of 0
// or 255 exact. Each block depends on its own texels alone, so windows of an image can go to
// different threads. Every CPU gives the same bytes.
Status encode_blocks(ImageView texels, MutableImageView blocks, int effort = kDefaultBlockEffort,
                     bool srgb = true);

// Whether that effort takes a search that no shader has.
bool needs_cpu_search(Format format, int effort);

// Fills uncompressed `texels` from `blocks`, of any Format and the same size. As on a GPU, a
// missing colour channel reads 0 and missing alpha 1. Of ASTC, it reads only the modes that we
// make.
Status decode_blocks(ImageView blocks, MutableImageView texels, bool srgb = true);

// RGBA8, RGBA16 or RGBA16F: the one that holds what a format decodes to.
Format texels_of(Format format);

// Whether a texture is sRGB once it is in format `to`. Colour in half floats becomes so on its way
// to 8 or 16 bits.
bool is_srgb_in(Format to, Format from, Role role, bool srgb);
inline bool is_srgb_in(Format to, const TextureInfo& texture) {
  return is_srgb_in(to, texture.format, texture.role, texture.srgb);
}

}  // namespace mipstream

// The mip chains that texture files hold.
#pragma once

#include <span>
#include <vector>

#include "common/core/image.h"
#include "common/core/result.h"

namespace mipstream {

std::vector<ImageView> views_of(std::span<const Image> levels);

// Of all chains, one after the other.
std::vector<ImageView> views_of(std::span<const std::vector<Image>> chains);

struct TextureShape {
  uint32_t layers = 1;
  uint32_t faces = 1;  // or 6: +X, -X, +Y, -Y, +Z, -Z

  size_t chains() const { return size_t{layers} * faces; }
};

// Whether the views are a chain for each face of each layer, all of one format and size. A chain
// is one or more consecutive levels, finest first.
Status check_mip_levels(std::span<const ImageView> levels, TextureShape shape = {});

// Appends the level's rows with nothing between them.
void append_packed(Bytes& out, ImageView level);

}  // namespace mipstream

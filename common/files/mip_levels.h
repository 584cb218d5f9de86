// The mip chains that texture files hold.
#pragma once

#include <span>
#include <vector>

#include "common/core/image.h"
#include "common/core/result.h"

namespace mipstream {

std::vector<ImageView> views_of(std::span<const Image> levels);

// Whether the views are one or more consecutive levels of one format, finest first.
Status check_mip_levels(std::span<const ImageView> levels);

// Appends the level's rows with nothing between them.
void append_packed(Bytes& out, ImageView level);

}  // namespace mipstream

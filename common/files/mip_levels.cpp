#include "common/files/mip_levels.h"

#include <string>

#include "common/core/pyramid.h"

namespace mipstream {

std::vector<ImageView> views_of(std::span<const Image> levels) {
  std::vector<ImageView> views;
  views.reserve(levels.size());
  for (const Image& level : levels) views.push_back(level.view());
  return views;
}

Status check_mip_levels(std::span<const ImageView> levels) {
  if (levels.empty() || levels[0].width == 0 || levels[0].height == 0) {
    return Error{ErrorCode::kInvalidArgument, "a texture file needs at least one texel"};
  }
  const Pyramid pyramid({levels[0].width, levels[0].height});
  for (uint32_t index = 0; index < levels.size(); ++index) {
    const ImageView& level = levels[index];
    if (index >= pyramid.levels() || level.empty() || level.format != levels[0].format ||
        Extent{level.width, level.height} != pyramid.extent(index)) {
      return Error{ErrorCode::kInvalidArgument,
                   "level " + std::to_string(index) + " does not continue the mip chain"};
    }
  }
  return {};
}

void append_packed(Bytes& out, ImageView level) {
  const FormatTraits& layout = traits(level.format);
  for (size_t row = 0; row < layout.block_rows(level.height); ++row) {
    append(out, {level.row(row), layout.row_bytes(level.width)});
  }
}

}  // namespace mipstream

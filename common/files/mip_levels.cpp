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

std::vector<ImageView> views_of(std::span<const std::vector<Image>> chains) {
  std::vector<ImageView> views;
  for (const std::vector<Image>& chain : chains) {
    for (const Image& level : chain) views.push_back(level.view());
  }
  return views;
}

Status check_mip_levels(std::span<const ImageView> levels, TextureShape shape) {
  if (levels.empty() || shape.layers == 0 || levels[0].width == 0 || levels[0].height == 0) {
    return Error{ErrorCode::kInvalidArgument, "a texture file needs at least one texel"};
  }
  if (shape.faces != 1 && (shape.faces != 6 || levels[0].width != levels[0].height)) {
    return Error{ErrorCode::kInvalidArgument, "a cube map needs six square faces"};
  }
  if (levels.size() % shape.chains() != 0) {
    return Error{ErrorCode::kInvalidArgument, "the faces and layers differ in their levels"};
  }
  const Pyramid pyramid({levels[0].width, levels[0].height});
  for (size_t index = 0; index < levels.size(); ++index) {
    const ImageView& level = levels[index];
    const size_t number = index % (levels.size() / shape.chains());
    if (number >= pyramid.levels() || level.empty() || level.format != levels[0].format ||
        Extent{level.width, level.height} != pyramid.extent(number)) {
      return Error{ErrorCode::kInvalidArgument,
                   "level " + std::to_string(number) + " does not continue the mip chain"};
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

#include <algorithm>
#include <bit>

#include "common/blocks/decode/pvrtc.h"
#include "common/files/parse/parser.h"

namespace mipstream {
namespace {

// No header, palette or table of metadata needs more.
constexpr uint64_t kMaxHeaderBytes = 16 << 20;

std::string size_text(uint64_t width, uint64_t height) {
  return std::to_string(width) + "x" + std::to_string(height);
}

}  // namespace

uint64_t StoredTexture::row_bytes(uint32_t level) const {
  const uint64_t bytes = encoding.row_bytes(level_extent(level).width);
  return (bytes + row_alignment - 1) / row_alignment * row_alignment;
}

uint64_t StoredTexture::surface_bytes(uint32_t level) const {
  const Extent size = level_extent(level);
  if (encoding.scheme == Scheme::kPvrtc) {
    return PvrtcLevel{static_cast<uint32_t>(size.width), static_cast<uint32_t>(size.height),
                      encoding.block_width}
        .bytes();
  }
  return row_bytes(level) * ((size.height + encoding.block_height - 1) / encoding.block_height);
}

Status check_texel_limit(uint64_t width, uint64_t height, uint64_t max_texels, uint64_t surfaces) {
  max_texels = std::min(max_texels, kMaxImageTexels);
  if (height == 0 || width <= max_texels / surfaces / height) return {};
  const std::string times = surfaces > 1 ? " in " + std::to_string(surfaces) + " surfaces" : "";
  return Error{ErrorCode::kTooLarge, "the image is " + size_text(width, height) + times +
                                         ", over the limit of " + std::to_string(max_texels) +
                                         " texels"};
}

bool look_up_encoding(std::span<const NumberedEncoding> table, uint32_t number,
                      StoredTexture& texture) {
  for (const NumberedEncoding& row : table) {
    if (number != row.number && (number == 0 || number != row.srgb_number)) continue;
    texture.encoding = make_encoding(row.scheme, row.layout);
    texture.color_space = number == row.number ? ColorSpace::kLinear : ColorSpace::kSrgb;
    return true;
  }
  return false;
}

Result<Bytes> Parser::bytes(uint64_t offset, uint64_t size) const {
  MIPSTREAM_TRY(check_inside(offset, size));
  if (size > kMaxHeaderBytes) return refuse("over 16 MiB of metadata", "strip that");
  return input_.read_up_to(offset, size);
}

Error Parser::damaged(const std::string& cause) const {
  return {ErrorCode::kCorrupt, "the " + type_ + " file is damaged: " + cause};
}

Error Parser::refuse(const std::string& what, const std::string& advice) const {
  return {ErrorCode::kUnsupported,
          "the " + type_ + " file holds " + what + ", which mipstream cannot read; " + advice};
}

Error Parser::refuse_volume() const {
  return refuse("a volume (3D) texture", "export its slices as a 2D array, or one to a file");
}

Error Parser::refuse_basis() const {
  return refuse("a Basis Universal payload (ETC1S or UASTC)",
                "encode the original image, or unpack this one first with `ktx transcode`");
}

Status Parser::make_levels(StoredTexture& texture, uint32_t levels) const {
  const Extent extent = texture.extent;
  const std::string size = size_text(extent.width, extent.height);
  if (extent.width == 0 || extent.height == 0) return damaged("its size is " + size);
  if (texture.layers == 0) return damaged("it has no layer");
  if (texture.faces != 1 && (texture.faces != 6 || extent.width != extent.height)) {
    return damaged(std::to_string(texture.faces) + " faces of " + size + " make no cube");
  }
  MIPSTREAM_TRY(check_texel_limit(extent.width, extent.height, input_.max_texels,
                                  uint64_t{texture.layers} * texture.faces));
  if (texture.layers > kMaxLayers) {
    return Error{ErrorCode::kTooLarge, "the array has " + std::to_string(texture.layers) +
                                           " layers, over the limit of " +
                                           std::to_string(kMaxLayers)};
  }
  if (levels > Pyramid(extent).levels()) {
    return damaged(std::to_string(levels) + " levels are more than " + size + " can have");
  }
  if (texture.encoding.scheme == Scheme::kPvrtc && !std::has_single_bit(extent.area())) {
    return damaged("PVRTC needs sides that are powers of two, not " + size);
  }
  texture.levels.resize(std::max(levels, 1U));
  return {};
}

Status Parser::place_levels(StoredTexture& texture, uint64_t offset) const {
  for (uint32_t level = 0; level < texture.levels.size(); ++level) {
    texture.levels[level] = {offset, 0, texture.surface_bytes(level)};
    offset += texture.surface_bytes(level) * texture.layers * texture.faces;
  }
  return check_inside(offset, 0);
}

Status Parser::check_inside(uint64_t offset, uint64_t size) const {
  if (offset <= input_.size && size <= input_.size - offset) return {};
  return Error{ErrorCode::kIncomplete, "the " + type_ + " file is truncated: it ends after " +
                                           std::to_string(input_.size) + " bytes"};
}

}  // namespace mipstream

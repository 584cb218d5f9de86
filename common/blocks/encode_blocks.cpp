#include "common/blocks/bc7/bc7.h"
#include "common/blocks/blocks.h"
#include "common/blocks/convert.h"
#include "common/blocks/realtime/realtime.h"
#include "common/blocks/search/search.h"

namespace mipstream {
namespace {

blocks::GroupEncoder realtime_encoder(Format format, int effort) {
  if (format == Format::kAstc) return blocks::astc_encoder(effort > kDefaultBlockEffort);
  return is_etc_family(format) ? blocks::etc_encoder(format) : blocks::bc_encoder(format);
}

// `texels` is in the format that the encoder reads.
Status encode_unconverted(ImageView texels, MutableImageView blocks, int effort) {
  if (blocks.format == Format::kBc7) {
    encode_bc7(texels, blocks, bc7_effort(effort));
  } else {
    blocks::encode_in_groups(texels, blocks, realtime_encoder(blocks.format, effort));
    if (needs_cpu_search(blocks.format, effort)) blocks::improve_by_search(texels, blocks, effort);
  }
  return {};
}

}  // namespace

bool needs_cpu_search(Format format, int effort) {
  return effort > kDefaultBlockEffort && blocks::has_search(format);
}

bool is_srgb_in(Format to, Format from, Role role, bool srgb) {
  if (texels_of(to) == Format::kRgba16f) return false;
  return texels_of(from) == Format::kRgba16f ? role == Role::kColor : srgb;
}

Status encode_blocks(ImageView texels, MutableImageView blocks, int effort, bool srgb) {
  if (traits(texels.format).compressed() || texels.width != blocks.width ||
      texels.height != blocks.height) {
    return Error{ErrorCode::kInvalidArgument, "blocks are made from plain texels of the same size"};
  }
  if (effort < 0 || effort > 9)
    return Error{ErrorCode::kInvalidArgument, "effort runs from 0 to 9"};
  if (!traits(blocks.format).compressed()) {
    blocks::convert_texels(texels, blocks, srgb);
    return {};
  }
  const Format wanted = blocks.format == Format::kBc6h ? Format::kRgba16f : Format::kRgba8;
  if (texels.format == wanted) return encode_unconverted(texels, blocks, effort);
  return blocks::in_bands(texels, wanted, [&](uint32_t y, MutableImageView band) {
    blocks::convert_texels(texels.window(0, y, band.width, band.height), band, srgb);
    return encode_unconverted(band, blocks.window(0, y, band.width, band.height), effort);
  });
}

}  // namespace mipstream

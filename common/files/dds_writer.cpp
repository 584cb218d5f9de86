#include "common/files/dds.h"
#include "common/files/dds_header.h"

namespace mipstream {
namespace {

constexpr uint32_t kRequiredFields = 0x1007;  // caps, height, width and pixel format
constexpr uint32_t kHasPitch = 0x8;
constexpr uint32_t kHasLevels = 0x20000;
constexpr uint32_t kHasLinearSize = 0x80000;
constexpr uint32_t kIsTexture = 0x1000;
constexpr uint32_t kIsMipChain = 0x400008;

}  // namespace

Result<Bytes> write_dds(std::span<const ImageView> levels, bool srgb) {
  MIPSTREAM_TRY(check_mip_levels(levels));
  const ImageView& base = levels[0];
  const FormatTraits& layout = traits(base.format);
  const dds::FormatCodes& codes = dds::kFormatCodes.at(static_cast<size_t>(base.format));
  const bool compressed = layout.block_width > 1;
  const uint64_t base_bytes = layout.image_bytes(base.width, base.height);
  const uint64_t pitch_or_size = compressed ? base_bytes : layout.row_bytes(base.width);
  if (pitch_or_size > UINT32_MAX) {
    return Error{ErrorCode::kTooLarge, "a level of a DDS file must be under 4 GiB"};
  }
  const bool old_header = codes.old_code != 0 && (srgb || codes.dxgi_srgb == 0);

  Bytes file;
  file.reserve(256 + base_bytes + base_bytes / 2);
  append_le(file, dds::kMagic);
  append_le(file,
            dds::Header{
                .flags = kRequiredFields | kHasLevels | (compressed ? kHasLinearSize : kHasPitch),
                .height = base.height,
                .width = base.width,
                .pitch_or_size = static_cast<uint32_t>(pitch_or_size),
                .levels = static_cast<uint32_t>(levels.size()),
                .pixel_flags = dds::kHasFourCc,
                .code = old_header ? codes.old_code : dds::four_cc("DX10"),
                .caps = kIsTexture | (levels.size() > 1 ? kIsMipChain : 0),
            });
  if (!old_header) {
    append_le(file, dds::Extension{.dxgi_format = srgb ? codes.dxgi_srgb : codes.dxgi_linear});
  }
  for (const ImageView& level : levels) append_packed(file, level);
  return file;
}

}  // namespace mipstream

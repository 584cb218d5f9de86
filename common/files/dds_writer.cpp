#include "common/core/format_numbers.h"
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
constexpr uint32_t kIsComplex = 0x8;
constexpr uint32_t kWholeCube = 0xFE00;
constexpr uint32_t kExtendedCube = 0x4;

// 0 where the format has none.
uint32_t old_code(Format format) {
  constexpr auto kCodes =
      std::to_array<std::pair<Format, std::string_view>>({{Format::kBc1, "DXT1"},
                                                          {Format::kBc3, "DXT5"},
                                                          {Format::kBc4, "ATI1"},
                                                          {Format::kBc5, "ATI2"},
                                                          {Format::kEtc1, "ETC1"},
                                                          {Format::kEtc2, "ETC2"},
                                                          {Format::kEtc2Rgba, "ETCA"}});
  for (const auto& [known, code] : kCodes) {
    if (known == format) return dds::four_cc(code);
  }
  return 0;
}

}  // namespace

Status check_dds_holds(Format format, TextureShape shape) {
  if (dxgi_format_number(format, false) != 0 || (old_code(format) != 0 && shape.layers == 1))
    return {};
  return Error{ErrorCode::kUnsupported,
               std::string("DDS has no name for ") + (old_code(format) != 0 ? "an array of " : "") +
                   std::string(traits(format).name) + "; write a .ktx2 file"};
}

Result<Bytes> write_dds(std::span<const ImageView> levels, bool srgb, TextureShape shape) {
  MIPSTREAM_TRY(check_mip_levels(levels, shape));
  const ImageView& base = levels[0];
  MIPSTREAM_TRY(check_dds_holds(base.format, shape));
  const FormatTraits& layout = traits(base.format);
  const auto level_count = static_cast<uint32_t>(levels.size() / shape.chains());
  const bool is_cube = shape.faces == 6;
  const bool compressed = layout.compressed();
  const uint64_t base_bytes = layout.image_bytes(base.width, base.height);
  const uint64_t pitch_or_size = compressed ? base_bytes : layout.row_bytes(base.width);
  if (pitch_or_size > UINT32_MAX) {
    return Error{ErrorCode::kTooLarge, "a level of a DDS file must be under 4 GiB"};
  }
  const uint32_t dxgi_format = dxgi_format_number(base.format, srgb);
  const bool old_header = dxgi_format == 0 || (old_code(base.format) != 0 && shape.layers == 1 &&
                                               (srgb || !layout.has_srgb));

  Bytes file;
  file.reserve(256 + (base_bytes + base_bytes / 2) * shape.chains());
  append_le(file, dds::kMagic);
  append_le(
      file,
      dds::Header{
          .flags = kRequiredFields | kHasLevels | (compressed ? kHasLinearSize : kHasPitch),
          .height = base.height,
          .width = base.width,
          .pitch_or_size = static_cast<uint32_t>(pitch_or_size),
          .levels = level_count,
          .pixel_flags = dds::kHasFourCc,
          .code = old_header ? old_code(base.format) : dds::four_cc("DX10"),
          .caps = kIsTexture | (level_count > 1 ? kIsMipChain : 0) | (is_cube ? kIsComplex : 0),
          .caps2 = is_cube ? kWholeCube : 0,
      });
  if (!old_header) {
    append_le(file, dds::Extension{.dxgi_format = dxgi_format,
                                   .flags = is_cube ? kExtendedCube : 0,
                                   .array_size = shape.layers});
  }
  for (const ImageView& level : levels) append_packed(file, level);
  return file;
}

}  // namespace mipstream

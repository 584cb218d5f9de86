#include <algorithm>
#include <string>

#include "common/core/pyramid.h"
#include "common/files/dds.h"
#include "common/files/dds_header.h"

namespace mipstream {
namespace {

constexpr uint32_t kIsCube = 0x200;  // in caps2, as are the next two
constexpr uint32_t kAllFaces = 0xFC00;
constexpr uint32_t kIsVolume = 0x200000;
constexpr uint32_t kExtensionIsCube = 0x4;
constexpr uint32_t kPremultipliedAlpha = 2;
constexpr std::array kReadable = {Format::kBc1, Format::kBc3, Format::kBc4, Format::kBc5};

struct Layout {
  Format format = Format::kBc1;
  bool srgb = false;
  uint32_t faces = 1;
};

Error unsupported(const std::string& what) {
  return {ErrorCode::kUnsupported,
          "the DDS file holds " + what + "; mipstream reads 2D BC1, BC3, BC4 and BC5"};
}

std::string dxgi_name(uint32_t number) {
  const std::string plain = "DXGI format " + std::to_string(number);
  if (number >= 27 && number <= 29) return "uncompressed RGBA8 (" + plain + ")";
  if (number >= 73 && number <= 75) return "BC2 (" + plain + ")";
  if (number == 81) return "signed BC4 (" + plain + ")";
  if (number == 84) return "signed BC5 (" + plain + ")";
  if (number >= 94 && number <= 96) return "BC6H (" + plain + ")";
  if (number >= 97 && number <= 99) return "BC7 (" + plain + ")";
  return number >= 1 && number <= 93 ? "uncompressed texels (" + plain + ")" : plain;
}

std::string code_name(uint32_t code) {
  std::string name;
  for (int shift = 0; shift < 32; shift += 8) {
    const uint32_t letter = code >> shift & 0xFF;
    if (letter < ' ' || letter > '~') return "Direct3D format " + std::to_string(code);
    name += static_cast<char>(letter);
  }
  return name;
}

Result<Layout> old_layout(const dds::Header& header) {
  if ((header.pixel_flags & dds::kHasFourCc) == 0) {
    return unsupported("uncompressed " + std::to_string(header.bits_per_texel) + "-bit texels");
  }
  const bool cube = (header.caps2 & kIsCube) != 0;
  if (cube && (header.caps2 & kAllFaces) != kAllFaces) return unsupported("part of a cube map");
  uint32_t code = header.code;
  if (code == dds::four_cc("BC4U")) code = dds::four_cc("ATI1");
  if (code == dds::four_cc("BC5U")) code = dds::four_cc("ATI2");
  for (const Format format : kReadable) {
    const dds::FormatCodes& codes = dds::kFormatCodes[static_cast<size_t>(format)];
    if (code == codes.old_code) return Layout{format, codes.dxgi_srgb != 0, cube ? 6U : 1U};
  }
  return unsupported(code_name(code));
}

Result<Layout> extended_layout(const dds::Extension& extension) {
  if (extension.dimension != dds::kTexture2d) return unsupported("a 1D or volume texture");
  if (extension.array_size > 1) return unsupported("a texture array");
  if ((extension.alpha_mode & 7) == kPremultipliedAlpha) return unsupported("premultiplied alpha");
  const uint32_t number = extension.dxgi_format;
  for (const Format format : kReadable) {
    const dds::FormatCodes& codes = dds::kFormatCodes[static_cast<size_t>(format)];
    const bool srgb = codes.dxgi_srgb != 0 && number == codes.dxgi_srgb;
    if (srgb || number == codes.dxgi_linear || number == codes.dxgi_linear - 1) {
      return Layout{format, srgb, (extension.flags & kExtensionIsCube) != 0 ? 6U : 1U};
    }
  }
  return unsupported(dxgi_name(number));
}

Result<Pyramid> pyramid_of(const dds::Header& header) {
  const Extent extent{header.width, header.height};
  const std::string size = std::to_string(header.width) + "x" + std::to_string(header.height);
  if (extent.area() == 0)
    return Error{ErrorCode::kCorrupt, "the DDS header gives a size of " + size};
  if (extent.area() > kMaxImageTexels) {
    return Error{ErrorCode::kTooLarge, "a DDS texture of " + size + " is over the limit of " +
                                           std::to_string(kMaxImageTexels) + " texels"};
  }
  // Writers often leave out the flag that vouches for the count, so it is not asked for.
  const uint32_t levels = std::max(header.levels, 1U);
  if (levels > Pyramid(extent).levels()) {
    return Error{ErrorCode::kCorrupt, "the DDS header gives " + std::to_string(levels) +
                                          " levels, more than " + size + " can have"};
  }
  return Pyramid(extent, levels);
}

}  // namespace

bool is_dds(ByteSpan file) { return ByteReader(file).read<uint32_t>() == dds::kMagic; }

Result<DdsTexture> read_dds(ByteSpan file) {
  if (!is_dds(file)) return Error{ErrorCode::kCorrupt, "not a DDS file"};
  ByteReader reader(file.subspan(sizeof dds::kMagic));
  const auto header = reader.read<dds::Header>();
  const bool extended =
      (header.pixel_flags & dds::kHasFourCc) != 0 && header.code == dds::four_cc("DX10");
  const auto extension = extended ? reader.read<dds::Extension>() : dds::Extension{};
  if (reader.failed()) return Error{ErrorCode::kIncomplete, "the DDS file ends in its header"};
  if (header.size != sizeof header) return Error{ErrorCode::kCorrupt, "the DDS header is damaged"};
  if ((header.caps2 & kIsVolume) != 0) return unsupported("a volume texture");
  MIPSTREAM_ASSIGN(const Layout layout, extended ? extended_layout(extension) : old_layout(header));
  MIPSTREAM_ASSIGN(const Pyramid pyramid, pyramid_of(header));

  DdsTexture texture{std::vector<std::vector<Image>>(layout.faces), layout.srgb};
  for (std::vector<Image>& face : texture.faces) {
    for (uint32_t level = 0; level < pyramid.levels(); ++level) {
      const Extent extent = pyramid.extent(level);
      const FormatTraits& blocks = traits(layout.format);
      const ByteSpan bytes = reader.take(blocks.image_bytes(extent.width, extent.height));
      if (reader.failed()) {
        return Error{ErrorCode::kIncomplete,
                     "the DDS file is truncated in level " + std::to_string(level)};
      }
      face.emplace_back(ImageView{bytes.data(), static_cast<uint32_t>(extent.width),
                                  static_cast<uint32_t>(extent.height),
                                  blocks.row_bytes(extent.width), layout.format});
    }
  }
  return texture;
}

}  // namespace mipstream

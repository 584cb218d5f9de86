#include "server/sources/image_reader.h"

#include "server/sources/readers/readers.h"

namespace mipstream::sources {
namespace {

// Rises whenever our own code changes some image's texels.
constexpr int kConversionVersion = 2;

}  // namespace

Result<std::unique_ptr<ImageReader>> open_image(const File& file, uint64_t max_texels) {
  MIPSTREAM_ASSIGN(const FileType type, type_of(file));
  const auto stored = [&](const auto& parse) -> Result<std::unique_ptr<ImageReader>> {
    const auto read = [&](uint64_t offset, uint64_t size) { return file.read_up_to(offset, size); };
    MIPSTREAM_ASSIGN(StoredTexture texture, parse({file.size(), read, max_texels}));
    return open_stored(file, type, std::move(texture));
  };
  switch (type) {
    case FileType::kAstc:
      return stored(parse_astc);
    case FileType::kBmp:
      return stored(parse_bmp);
    case FileType::kDds:
      return stored(parse_dds);
    case FileType::kKtx2:
      return stored(parse_ktx2);
    case FileType::kPvr:
      return stored(parse_pvr);
    case FileType::kTga:
      return stored(parse_tga);
    case FileType::kExr:
      return open_exr(file, max_texels);
    case FileType::kGltf:
      return Error{ErrorCode::kUnsupported, "a glTF model, not an image"};
    case FileType::kMstx:
      return Error{ErrorCode::kUnsupported, "a .mstx file, not a source image"};
    default:
      return open_with_vips(file, type, max_texels);
  }
}

Result<Image> read_surface(ImageReader& reader, const Surface& surface, Treatment treatment,
                           Format format) {
  MIPSTREAM_TRY(reader.start(surface, treatment));
  Image image(std::max(1U, reader.width() >> surface.level),
              std::max(1U, reader.height() >> surface.level), format);
  MIPSTREAM_TRY(reader.read(image.mutable_view()));
  return image;
}

std::string reader_version() {
  return std::to_string(kConversionVersion) + " " + vips_reader_version() + " " + exr_version();
}

}  // namespace mipstream::sources

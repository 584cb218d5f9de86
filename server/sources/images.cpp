#include "server/sources/images.h"

#include "server/sources/image_reader.h"
#include "server/sources/readers/vips_support.h"

namespace mipstream::sources {
namespace {

Result<Image> read_whole(const std::filesystem::path& path) {
  MIPSTREAM_ASSIGN(const File file, open_source(path));
  MIPSTREAM_ASSIGN(const auto reader, open_image(file));
  return read_surface(*reader, {}, Treatment::kColor, Format::kRgba8);
}

}  // namespace

Result<Image> load_image(const std::filesystem::path& path) {
  Result<Image> image = read_whole(path);
  if (!image.ok()) return image.error().in(path.string());
  return image;
}

Result<Bytes> encode_png(ImageView image) {
  MIPSTREAM_TRY(start_vips());
  const bool deep = image.format == Format::kRgba16;
  if ((image.format != Format::kRgba8 && !deep) || image.empty() ||
      std::max(image.width, image.height) > VIPS_MAX_COORD) {
    return Error{ErrorCode::kInvalidArgument,
                 "a PNG holds RGBA8 or RGBA16 of 1 to 10,000,000 texels a side"};
  }
  Image packed;
  if (image.stride != traits(image.format).row_bytes(image.width)) {
    packed = Image(image);
    image = packed.view();
  }
  Owned<VipsImage> picture(
      vips_image_new_from_memory(image.data, image.stride * image.height, image.width, image.height,
                                 4, deep ? VIPS_FORMAT_USHORT : VIPS_FORMAT_UCHAR));
  bool made = picture != nullptr;
  if (made) picture->Type = deep ? VIPS_INTERPRETATION_RGB16 : VIPS_INTERPRETATION_sRGB;
  if (made && is_opaque(image)) made = apply(picture, vips_extract_band, 0, "n", 3);
  void* data = nullptr;
  size_t size = 0;
  // With a filter, a low level is both smaller and faster than the default.
  if (!made || vips_pngsave_buffer(picture.get(), &data, &size, "compression", 2, "filter",
                                   VIPS_FOREIGN_PNG_FILTER_UP, "strip", TRUE, nullptr) != 0) {
    return Error{ErrorCode::kIo, "cannot make a PNG: " + take_vips_error()};
  }
  const std::unique_ptr<uint8_t, void (*)(void*)> owner(static_cast<uint8_t*>(data), g_free);
  return Bytes(owner.get(), owner.get() + size);
}

}  // namespace mipstream::sources

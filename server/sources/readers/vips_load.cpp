#include <algorithm>
#include <array>

#include "common/container/hash.h"
#include "common/files/parse/stored_texture.h"
#include "server/sources/readers/vips_steps.h"

namespace mipstream::sources {
namespace {

gint64 on_read(VipsSourceCustom* /*source*/, void* buffer, gint64 size, Cursor* cursor) {
  return cursor->read(buffer, size);
}

gint64 on_seek(VipsSourceCustom* /*source*/, gint64 offset, int whence, Cursor* cursor) {
  return cursor->seek(offset, whence);
}

// libvips stops at a PNG's last row, and would miss a cut after it.
Status check_png_is_whole(const File& file) {
  std::array<uint8_t, 8> header = {};
  for (uint64_t offset = 8; offset + 12 <= file.size();) {
    MIPSTREAM_TRY(file.read(offset, header));
    if (std::equal(header.begin() + 4, header.end(), "IEND")) return {};
    offset += 12 + uint64_t{__builtin_bswap32(load_le<uint32_t>(header.data()))};
  }
  return unreadable(FileType::kPng, "it ends before its IEND chunk");
}

// As an EXIF orientation. libvips takes the size from the same line, and drops the signs.
Result<int> radiance_orientation(const File& file) {
  MIPSTREAM_ASSIGN(const Bytes start, file.read_up_to(0, 64 << 10));
  std::string header(text_of(start));
  std::erase(header, '\r');
  const size_t end = header.find("\n\n");
  if (end == std::string::npos) return unreadable(FileType::kRadiance, "its header has no end");
  if (header.find("FORMAT=32-bit_rle_xyze") < end) {
    return Error{
        ErrorCode::kUnsupported,
        "the Radiance file holds XYZE texels, which mipstream cannot read; export it as RGBE"};
  }
  std::string axes = header.substr(end + 2, header.find('\n', end + 2) - end - 2);
  std::erase_if(axes,
                [](char letter) { return letter == ' ' || (letter >= '0' && letter <= '9'); });
  constexpr std::array kAxes = {"-Y+X", "-Y-X", "+Y-X", "+Y+X", "+X-Y", "-X-Y", "-X+Y", "+X+Y"};
  const auto* found = std::find(kAxes.begin(), kAxes.end(), axes);
  if (found == kAxes.end()) return unreadable(FileType::kRadiance, "it has no resolution line");
  return static_cast<int>(found - kAxes.begin()) + 1;
}

// Calling the loader by name keeps libvips' many others away from the file.
auto loader_of(FileType type) {
  switch (type) {
    case FileType::kPng:
      return vips_pngload_source;
    case FileType::kJpeg:
      return vips_jpegload_source;
    case FileType::kWebp:
      return vips_webpload_source;
    case FileType::kAvif:
      return vips_heifload_source;
    case FileType::kRadiance:
      return vips_radload_source;
    default:
      return vips_tiffload_source;
  }
}

Owned<VipsImage> load(const File& file, FileType type, VipsAccess access) {
  const Owned<VipsSourceCustom> custom(vips_source_custom_new());
  auto* cursor = new Cursor{&file};
  g_object_set_data_full(G_OBJECT(custom.get()), "cursor", cursor,
                         [](void* owned) { delete static_cast<Cursor*>(owned); });
  g_signal_connect(custom.get(), "read", G_CALLBACK(on_read), cursor);
  g_signal_connect(custom.get(), "seek", G_CALLBACK(on_seek), cursor);

  // libjpeg only warns of damaged data, and paints grey.
  VipsImage* image = nullptr;
  if (loader_of(type)(VIPS_SOURCE(custom.get()), &image, "access", access, "fail_on",
                      VIPS_FAIL_ON_WARNING, nullptr) != 0) {
    return nullptr;
  }
  // Even a good AVIF file leaves a message, and these would fill the buffer.
  if (type == FileType::kAvif) take_vips_error();
  return Owned<VipsImage>(image);
}

}  // namespace

int64_t Cursor::read(void* into, int64_t size) {
  const size_t count = std::min<uint64_t>(size, file->size() - std::min(offset, file->size()));
  if (!file->read(offset, {static_cast<uint8_t*>(into), count}).ok()) return -1;
  offset += count;
  return static_cast<int64_t>(count);
}

int64_t Cursor::seek(int64_t distance, int whence) {
  offset = (whence == SEEK_END ? file->size() : whence == SEEK_CUR ? offset : 0) + distance;
  return static_cast<int64_t>(offset);
}

Result<LoadedImage> load_upright(const File& file, FileType type, uint64_t max_texels) {
  if (type == FileType::kPng) MIPSTREAM_TRY(check_png_is_whole(file));
  int orientation = 0;
  if (type == FileType::kRadiance) {
    MIPSTREAM_ASSIGN(orientation, radiance_orientation(file));
  }
  MIPSTREAM_TRY(start_vips());
  LoadedImage loaded;
  if (type == FileType::kTiff) {
    MIPSTREAM_ASSIGN(loaded, load_tiff_planes(file, max_texels));
  }
  Owned<VipsImage>& image = loaded.image;
  const bool seekable = image != nullptr;
  if (!image) image = load(file, type, VIPS_ACCESS_SEQUENTIAL);
  if (!image) return unreadable(type, take_vips_error());
  MIPSTREAM_TRY(check_texel_limit(image->Xsize, image->Ysize, max_texels));

  if (orientation == 0) orientation = vips_image_get_orientation(image.get());
  if (orientation == 1) return loaded;
  // Orientations 3 to 8 need the last row first, and 5 to 8 go by columns.
  if (orientation > 2 && !seekable) image = load(file, type, VIPS_ACCESS_RANDOM);
  if (orientation > 4 && seekable) image.reset(vips_image_copy_memory(image.get()));
  if (!image || !apply(image, vips_copy)) return unreadable(type, take_vips_error());
  vips_image_set_int(image.get(), VIPS_META_ORIENTATION, orientation);
  if (!apply(image, vips_autorot)) return unreadable(type, take_vips_error());
  return loaded;
}

}  // namespace mipstream::sources

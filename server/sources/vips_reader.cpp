// ImageReader on libvips. Rows are pulled on the caller's thread, so only a strip is in memory,
// except where the format forbids it: interlaced, progressive, rotated and WebP images.

#include <algorithm>
#include <array>

#include "server/sources/file_type.h"
#include "server/sources/image_reader.h"
#include "server/sources/vips_support.h"

namespace mipstream::sources {
namespace {

// Rises whenever this file changes some image's texels.
constexpr int kConversionVersion = 1;
// The strip that libvips' loaders work in.
constexpr uint32_t kStripRows = 16;

// libvips reads through this rather than from a descriptor, which it would map: a mapped file
// that is cut short kills the process.
struct Cursor {
  const File* file;
  uint64_t offset = 0;
};

gint64 on_read(VipsSourceCustom* /*source*/, void* buffer, gint64 size, Cursor* cursor) {
  const uint64_t left = cursor->file->size() - std::min(cursor->offset, cursor->file->size());
  const size_t count = std::min<uint64_t>(size, left);
  if (!cursor->file->read(cursor->offset, {static_cast<uint8_t*>(buffer), count}).ok()) return -1;
  cursor->offset += count;
  return static_cast<gint64>(count);
}

gint64 on_seek(VipsSourceCustom* /*source*/, gint64 offset, int whence, Cursor* cursor) {
  const uint64_t origin = whence == SEEK_END   ? cursor->file->size()
                          : whence == SEEK_CUR ? cursor->offset
                                               : 0;
  cursor->offset = origin + offset;
  return static_cast<gint64>(cursor->offset);
}

Error unreadable(FileType type, const std::string& cause) {
  return {ErrorCode::kCorrupt,
          "the " + std::string(type_name(type)) + " file is damaged or truncated (" + cause + ")"};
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

Owned<VipsImage> load(const File& file, FileType type, VipsAccess access) {
  const Owned<VipsSourceCustom> custom(vips_source_custom_new());
  auto* cursor = new Cursor{&file};
  g_object_set_data_full(G_OBJECT(custom.get()), "cursor", cursor,
                         [](void* owned) { delete static_cast<Cursor*>(owned); });
  g_signal_connect(custom.get(), "read", G_CALLBACK(on_read), cursor);
  g_signal_connect(custom.get(), "seek", G_CALLBACK(on_seek), cursor);

  // Calling the loader by name keeps libvips' many others away from the file.
  const auto loader = type == FileType::kPng    ? vips_pngload_source
                      : type == FileType::kJpeg ? vips_jpegload_source
                      : type == FileType::kWebp ? vips_webpload_source
                                                : vips_tiffload_source;
  // libjpeg only warns of damaged data, and paints grey.
  VipsImage* image = nullptr;
  if (loader(VIPS_SOURCE(custom.get()), &image, "access", access, "fail_on", VIPS_FAIL_ON_WARNING,
             nullptr) != 0) {
    return nullptr;
  }
  return Owned<VipsImage>(image);
}

bool apply_profile(Owned<VipsImage>& image) {
  return apply(image, vips_icc_transform, "srgb", "embedded", TRUE, "intent", VIPS_INTENT_RELATIVE,
               "black_point_compensation", TRUE);
}

// Most profiles are some vendor's sRGB. Converting from those is slow and only adds rounding, so
// try the profile on a ramp of each primary and of grey. One that fails is ignored, as in browsers.
bool profile_changes_colours(VipsImage* image, int colours) {
  const void* profile = nullptr;
  size_t profile_size = 0;
  if (vips_image_get_typeof(image, VIPS_META_ICC_NAME) == 0 ||
      vips_image_get_blob(image, VIPS_META_ICC_NAME, &profile, &profile_size) != 0) {
    return false;
  }
  constexpr int kSamples = 7 * 16;
  Bytes ramps;
  for (int sample = 0; sample < kSamples; ++sample) {
    for (int band = 0; band < colours; ++band) {
      ramps.push_back((sample / 16 + 1) >> band & 1 ? sample % 16 * 17 : 40);
    }
  }
  Owned<VipsImage> probe(vips_image_new_from_memory(ramps.data(), ramps.size(), kSamples, 1,
                                                    colours, VIPS_FORMAT_UCHAR));
  probe->Type = colours == 1 ? VIPS_INTERPRETATION_B_W : VIPS_INTERPRETATION_sRGB;
  vips_image_set_blob_copy(probe.get(), VIPS_META_ICC_NAME, profile, profile_size);
  const VipsRect all = {0, 0, kSamples, 1};
  const Owned<VipsRegion> region(apply_profile(probe) ? vips_region_new(probe.get()) : nullptr);
  if (!region || vips_region_prepare(region.get(), &all) != 0) {
    take_vips_error();
    return false;
  }
  const uint8_t* converted = VIPS_REGION_ADDR(region.get(), 0, 0);
  for (int index = 0; index < kSamples * 3; ++index) {
    if (std::abs(converted[index] - ramps[colours == 1 ? index / 3 : index]) > 2) return true;
  }
  return false;
}

// Leaves grey or RGB, with or without alpha, of 8 or 16 bits.
Status convert_to_srgb(Owned<VipsImage>& image) {
  const VipsInterpretation space = vips_image_guess_interpretation(image.get());
  const bool integers = image->BandFmt == VIPS_FORMAT_UCHAR || image->BandFmt == VIPS_FORMAT_USHORT;
  bool converted = true;
  if (space == VIPS_INTERPRETATION_LAB || space == VIPS_INTERPRETATION_LABQ ||
      space == VIPS_INTERPRETATION_LABS) {
    converted = apply(image, vips_colourspace, VIPS_INTERPRETATION_sRGB);
  } else if (!integers) {
    return Error{ErrorCode::kUnsupported,
                 "its samples are signed, 32-bit or floating point; a colour texture takes 8 or 16 "
                 "unsigned bits"};
  } else if (space == VIPS_INTERPRETATION_CMYK) {
    converted = apply(image, vips_icc_transform, "srgb", "embedded", TRUE, "input_profile", "cmyk",
                      "intent", VIPS_INTENT_RELATIVE, "black_point_compensation", TRUE);
  } else if (image->Bands <= 4 && profile_changes_colours(image.get(), image->Bands < 3 ? 1 : 3)) {
    // The transform would clip 16-bit alpha to 8 bits, not scale it.
    if (image->BandFmt == VIPS_FORMAT_USHORT) {
      converted = apply(image, vips_colourspace,
                        image->Bands < 3 ? VIPS_INTERPRETATION_B_W : VIPS_INTERPRETATION_sRGB);
    }
    converted = converted && apply_profile(image);
  }
  if (!converted) {
    return Error{ErrorCode::kUnsupported, "cannot convert it to sRGB: " + take_vips_error()};
  }
  if (image->Bands > 4) {
    return Error{ErrorCode::kUnsupported, "it has " + std::to_string(image->Bands) +
                                              " bands, and a texture takes at most four"};
  }
  return {};
}

template <typename Sample, int kBands>
void expand_row(const uint8_t* from, size_t width, uint8_t* to) {
  size_t x = 0;
  if constexpr (sizeof(Sample) == 1 && kBands == 3) {
    for (; x + 1 < width; ++x) store_le(to + 4 * x, load_le<uint32_t>(from + 3 * x) | 0xFF000000);
  }
  for (; x < width; ++x) {
    const auto sample = [&](int band) -> uint8_t {
      const auto value = load_le<Sample>(from + (x * kBands + band) * sizeof(Sample));
      return sizeof(Sample) == 1 ? value : (value + 128) / 257;
    };
    const std::array<uint8_t, 4> texel = {sample(0), sample(kBands < 3 ? 0 : 1),
                                          sample(kBands < 3 ? 0 : 2),
                                          kBands % 2 == 0 ? sample(kBands - 1) : uint8_t{255}};
    store_le(to + 4 * x, texel);
  }
}

template <typename Sample>
constexpr std::array kExpanders = {expand_row<Sample, 1>, expand_row<Sample, 2>,
                                   expand_row<Sample, 3>, expand_row<Sample, 4>};

class VipsReader final : public ImageReader {
 public:
  VipsReader(Owned<VipsImage> image, FileType type)
      : image_(std::move(image)), region_(vips_region_new(image_.get())), type_(type) {
    info_.width = image_->Xsize;
    info_.height = image_->Ysize;
  }

  const SourceInfo& info() const override { return info_; }
  Status start(const Surface& /*surface*/, Treatment /*treatment*/) override {
    if (next_row_ == 0) return {};
    return Error{ErrorCode::kUnsupported, "the image has been read already"};
  }

  Status read(MutableImageView rows) override {
    const auto expand =
        (image_->BandFmt == VIPS_FORMAT_UCHAR ? kExpanders<uint8_t> : kExpanders<uint16_t>)
            .at(image_->Bands - 1);
    for (uint32_t done = 0; done < rows.height;) {
      const uint32_t count = std::min(kStripRows, rows.height - done);
      const VipsRect strip = {0, next_row_, image_->Xsize, static_cast<int>(count)};
      if (vips_region_prepare(region_.get(), &strip) != 0) {
        return unreadable(type_, take_vips_error());
      }
      for (uint32_t row = 0; row < count; ++row, ++next_row_) {
        expand(VIPS_REGION_ADDR(region_.get(), 0, next_row_), width(), rows.row(done++));
      }
    }
    return {};
  }

 private:
  Owned<VipsImage> image_;
  Owned<VipsRegion> region_;
  FileType type_;
  SourceInfo info_;
  int next_row_ = 0;
};

}  // namespace

Status check_texel_limit(uint64_t width, uint64_t height, uint64_t max_texels) {
  if (width * height <= max_texels) return {};
  return Error{ErrorCode::kTooLarge, "the image is " + std::to_string(width) + "x" +
                                         std::to_string(height) + ", over the limit of " +
                                         std::to_string(max_texels) + " texels"};
}

Result<std::unique_ptr<ImageReader>> open_image(const File& file, uint64_t max_texels) {
  MIPSTREAM_ASSIGN(const FileType type, type_of(file));
  if (type == FileType::kDds || type == FileType::kMstx) {
    return Error{ErrorCode::kUnsupported, "a ." + std::string(type_name(type)) +
                                              " file, not a PNG, JPEG, WebP or TIFF image"};
  }
  if (type == FileType::kPng) MIPSTREAM_TRY(check_png_is_whole(file));
  MIPSTREAM_TRY(start_vips());
  Owned<VipsImage> image = load(file, type, VIPS_ACCESS_SEQUENTIAL);
  if (!image) return unreadable(type, take_vips_error());
  MIPSTREAM_TRY(check_texel_limit(image->Xsize, image->Ysize, max_texels));

  // Orientations 3 to 8 need the last row first.
  const int orientation = vips_image_get_orientation(image.get());
  if (orientation > 2) image = load(file, type, VIPS_ACCESS_RANDOM);
  if (!image || (orientation > 1 && !apply(image, vips_autorot))) {
    return unreadable(type, take_vips_error());
  }
  MIPSTREAM_TRY(convert_to_srgb(image));
  return std::unique_ptr<ImageReader>(std::make_unique<VipsReader>(std::move(image), type));
}

Status start_readers() { return start_vips(); }

std::string reader_version() {
  return std::to_string(kConversionVersion) + " libvips " + vips_version_string();
}

}  // namespace mipstream::sources

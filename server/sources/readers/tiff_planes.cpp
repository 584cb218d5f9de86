// Feeds libvips the samples of a TIFF file straight from libtiff, a row of tiles or a strip at a
// time.
#include <tiffio.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <mutex>

#include "common/core/half.h"
#include "common/files/parse/stored_texture.h"
#include "server/sources/readers/vips_steps.h"

namespace mipstream::sources {
namespace {

// A tile may be larger than a small image, but not without bound.
constexpr uint64_t kMaxTileTexels = 1 << 24;

class TiffPlanes {
 public:
  explicit TiffPlanes(const File& file) : cursor_{&file} {
    const std::unique_ptr<TIFFOpenOptions, void (*)(TIFFOpenOptions*)> options(
        TIFFOpenOptionsAlloc(), TIFFOpenOptionsFree);
    TIFFOpenOptionsSetErrorHandlerExtR(options.get(), on_error, &failure_);
    TIFFOpenOptionsSetWarningHandlerExtR(
        options.get(), [](TIFF*, void*, const char*, const char*, va_list) { return 1; }, nullptr);
    tiff_.reset(TIFFClientOpenExt(
        "TIFF", "rm", &cursor_,
        [](thandle_t cursor, void* into, tmsize_t size) -> tmsize_t {
          return static_cast<Cursor*>(cursor)->read(into, size);
        },
        [](thandle_t, void*, tmsize_t) -> tmsize_t { return -1; },
        [](thandle_t cursor, toff_t distance, int whence) -> toff_t {
          return static_cast<Cursor*>(cursor)->seek(static_cast<int64_t>(distance), whence);
        },
        [](thandle_t) { return 0; },
        [](thandle_t cursor) -> toff_t { return static_cast<Cursor*>(cursor)->file->size(); },
        nullptr, nullptr, options.get()));
  }

  bool is_open() const { return tiff_ != nullptr; }
  const std::string& failure() const { return failure_; }

  bool is_premultiplied() const {
    uint16_t count = 0;
    const uint16_t* kinds = nullptr;
    TIFFGetFieldDefaulted(tiff_.get(), TIFFTAG_EXTRASAMPLES, &count, &kinds);
    return count > 0 && kinds[0] == EXTRASAMPLE_ASSOCALPHA;
  }

  bool is_needed() const {
    const auto model = field<uint16_t>(TIFFTAG_PHOTOMETRIC);
    const auto bits = field<uint16_t>(TIFFTAG_BITSPERSAMPLE);
    const auto kind = field<uint16_t>(TIFFTAG_SAMPLEFORMAT);
    const bool plain =
        (model == PHOTOMETRIC_RGB || model == PHOTOMETRIC_MINISBLACK ||
         model == PHOTOMETRIC_SEPARATED) &&
        (kind == SAMPLEFORMAT_UINT ? bits == 8 || bits == 16
                                   : kind == SAMPLEFORMAT_IEEEFP && (bits == 16 || bits == 32));
    const bool halves = kind == SAMPLEFORMAT_IEEEFP && bits == 16;
    return plain && (is_premultiplied() || halves || (is_tiled() && is_planar()));
  }

  Status describe(VipsImage* image, uint64_t max_texels) {
    width_ = field<uint32_t>(TIFFTAG_IMAGEWIDTH);
    height_ = field<uint32_t>(TIFFTAG_IMAGELENGTH);
    bands_ = field<uint16_t>(TIFFTAG_SAMPLESPERPIXEL);
    sample_bytes_ = field<uint16_t>(TIFFTAG_BITSPERSAMPLE) / 8;
    const bool floats = field<uint16_t>(TIFFTAG_SAMPLEFORMAT) == SAMPLEFORMAT_IEEEFP;
    halves_ = floats && sample_bytes_ == 2;
    piece_width_ = is_tiled() ? field<uint32_t>(TIFFTAG_TILEWIDTH) : width_;
    piece_height_ = is_tiled() ? field<uint32_t>(TIFFTAG_TILELENGTH)
                               : std::min(height_, field<uint32_t>(TIFFTAG_ROWSPERSTRIP));
    MIPSTREAM_TRY(check_texel_limit(width_, height_, max_texels));
    if (piece_width_ == 0 || piece_height_ == 0 || bands_ == 0 || bands_ > 5 ||
        std::max(width_, height_) >= VIPS_MAX_COORD ||
        (is_tiled() && uint64_t{piece_width_} * piece_height_ > kMaxTileTexels)) {
      return Error{ErrorCode::kUnsupported,
                   "the TIFF file has too many bands, or sides or tiles of a size out of range"};
    }
    const bool inks = field<uint16_t>(TIFFTAG_PHOTOMETRIC) == PHOTOMETRIC_SEPARATED;
    const VipsInterpretation space =
        inks                 ? VIPS_INTERPRETATION_CMYK
        : sample_bytes_ == 2 ? (bands_ < 3 ? VIPS_INTERPRETATION_GREY16 : VIPS_INTERPRETATION_RGB16)
                             : (bands_ < 3 ? VIPS_INTERPRETATION_B_W : VIPS_INTERPRETATION_sRGB);
    const VipsBandFormat format = floats               ? VIPS_FORMAT_FLOAT
                                  : sample_bytes_ == 2 ? VIPS_FORMAT_USHORT
                                                       : VIPS_FORMAT_UCHAR;
    vips_image_init_fields(image, static_cast<int>(width_), static_cast<int>(height_),
                           static_cast<int>(bands_), format, VIPS_CODING_NONE, space, 1, 1);
    vips_image_set_int(image, VIPS_META_ORIENTATION, field<uint16_t>(TIFFTAG_ORIENTATION));
    uint32_t profile_size = 0;
    void* profile = nullptr;
    if (TIFFGetField(tiff_.get(), TIFFTAG_ICCPROFILE, &profile_size, &profile) != 0) {
      vips_image_set_blob_copy(image, VIPS_META_ICC_NAME, profile, profile_size);
    }
    return {};
  }

  static int generate(VipsRegion* region, void* /*sequence*/, void* self, void* /*unused*/,
                      gboolean* /*stop*/) {
    auto& planes = *static_cast<TiffPlanes*>(self);
    const std::lock_guard lock(planes.mutex_);
    const VipsRect& area = region->valid;
    for (int y = area.top; y < area.top + area.height; ++y) {
      if (!planes.load_band(y / planes.piece_height_)) {
        vips_error("tiff", "%s", planes.failure_.c_str());
        return -1;
      }
      planes.copy_row(area.left, y, area.width, VIPS_REGION_ADDR(region, area.left, y));
    }
    return 0;
  }

 private:
  static int on_error(TIFF* /*tiff*/, void* failure, const char* /*module*/, const char* format,
                      va_list arguments) {
    std::array<char, 256> text = {};
    std::vsnprintf(text.data(), text.size(), format, arguments);
    *static_cast<std::string*>(failure) = text.data();
    return 1;
  }

  template <typename T>
  T field(uint32_t tag) const {
    T value = 0;
    TIFFGetFieldDefaulted(tiff_.get(), tag, &value);
    return value;
  }
  bool is_tiled() const { return TIFFIsTiled(tiff_.get()) != 0; }
  bool is_planar() const { return field<uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE; }

  bool load_band(uint32_t number) {
    if (number == band_number_) return true;
    band_number_.reset();
    const uint32_t top = number * piece_height_;
    const size_t rows = std::min(piece_height_, height_ - top);
    const size_t together = (is_planar() ? 1 : bands_) * sample_bytes_;
    const size_t texel_bytes = bands_ * sample_bytes_;
    band_.resize(rows * width_ * texel_bytes);
    Bytes piece(rows * piece_width_ * together);
    const auto size = static_cast<tmsize_t>(piece.size());
    TIFF* const tiff = tiff_.get();
    for (uint16_t plane = 0; plane * together < texel_bytes; ++plane) {
      for (uint32_t left = 0; left < width_; left += piece_width_) {
        const tmsize_t count =
            is_tiled() ? TIFFReadEncodedTile(tiff, TIFFComputeTile(tiff, left, top, 0, plane),
                                             piece.data(), size)
                       : TIFFReadEncodedStrip(tiff, TIFFComputeStrip(tiff, top, plane),
                                              piece.data(), size);
        if (count != size) return false;
        for (size_t y = 0; y < rows; ++y) {
          for (size_t x = 0; x < std::min(piece_width_, width_ - left); ++x) {
            std::memcpy(&band_[(y * width_ + left + x) * texel_bytes + plane * together],
                        &piece[(y * piece_width_ + x) * together], together);
          }
        }
      }
    }
    band_number_ = number;
    return true;
  }

  void copy_row(size_t left, size_t y, size_t width, uint8_t* to) const {
    const uint8_t* from = &band_[(y % piece_height_ * width_ + left) * bands_ * sample_bytes_];
    if (!halves_) std::memcpy(to, from, width * bands_ * sample_bytes_);
    for (size_t i = 0; halves_ && i < width * bands_; ++i) {
      store_le(to + 4 * i, half_to_float(load_le<uint16_t>(from + 2 * i)));
    }
  }

  Cursor cursor_;
  std::string failure_ = "a tile or strip is short";
  std::unique_ptr<TIFF, void (*)(TIFF*)> tiff_{nullptr, TIFFClose};
  uint32_t width_ = 0;
  uint32_t height_ = 0;
  uint32_t piece_width_ = 0;  // of a tile or a strip
  uint32_t piece_height_ = 0;
  size_t bands_ = 0;
  size_t sample_bytes_ = 0;
  bool halves_ = false;

  std::mutex mutex_;
  Bytes band_;
  std::optional<uint32_t> band_number_;
};

}  // namespace

Result<LoadedImage> load_tiff_planes(const File& file, uint64_t max_texels) {
  auto planes = std::make_unique<TiffPlanes>(file);
  if (!planes->is_open()) return unreadable(FileType::kTiff, planes->failure());
  if (!planes->is_needed()) return LoadedImage();
  LoadedImage loaded = {Owned<VipsImage>(vips_image_new()), planes->is_premultiplied()};
  VipsImage* const image = loaded.image.get();
  MIPSTREAM_TRY(planes->describe(image, max_texels));
  TiffPlanes* const owned = planes.release();
  g_object_set_data_full(G_OBJECT(image), "planes", owned,
                         [](void* self) { delete static_cast<TiffPlanes*>(self); });
  if (vips_image_pipelinev(image, VIPS_DEMAND_STYLE_THINSTRIP, nullptr) != 0 ||
      vips_image_generate(image, nullptr, TiffPlanes::generate, nullptr, owned, nullptr) != 0) {
    return unreadable(FileType::kTiff, take_vips_error());
  }
  return loaded;
}

}  // namespace mipstream::sources

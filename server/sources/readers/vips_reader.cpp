// ImageReader on libvips. Rows are pulled on the caller's thread, so only a strip is in memory,
// except where the format forbids it: interlaced, progressive, rotated, WebP and AVIF images.

#include <algorithm>
#include <array>
#include <cmath>

#include "common/core/half.h"
#include "server/sources/readers/readers.h"
#include "server/sources/readers/surface_reader.h"
#include "server/sources/readers/vips_steps.h"

namespace mipstream::sources {
namespace {

// The strip that libvips' loaders work in.
constexpr uint32_t kStripRows = 16;

using Expander = void (*)(const uint8_t* from, size_t width, uint8_t* to);

template <typename Sample, int kBands>
void expand_row(const uint8_t* from, size_t width, uint8_t* to) {
  constexpr bool kFloats = std::is_floating_point_v<Sample>;
  using Coded = std::conditional_t<kFloats, uint16_t, Sample>;
  constexpr Coded kOpaque = kFloats ? kHalfOne : std::numeric_limits<Coded>::max();
  size_t x = 0;
  if constexpr (sizeof(Sample) == 1 && kBands == 3) {
    for (; x + 1 < width; ++x) store_le(to + 4 * x, load_le<uint32_t>(from + 3 * x) | 0xFF000000);
  }
  for (; x < width; ++x) {
    const auto sample = [&](int band) -> Coded {
      const auto value = load_le<Sample>(from + (x * kBands + band) * sizeof(Sample));
      return kFloats ? float_to_half(value) : value;
    };
    const std::array<Coded, 4> texel = {sample(0), sample(kBands < 3 ? 0 : 1),
                                        sample(kBands < 3 ? 0 : 2),
                                        kBands % 2 == 0 ? sample(kBands - 1) : kOpaque};
    store_le(to + sizeof texel * x, texel);
  }
}

template <typename Sample>
constexpr std::array<Expander, 4> kExpanders = {expand_row<Sample, 1>, expand_row<Sample, 2>,
                                                expand_row<Sample, 3>, expand_row<Sample, 4>};

// Radiance itself adds a half to each mantissa. Game tools do not, and a zero then stays zero.
void expand_rgbe_row(const uint8_t* from, size_t width, uint8_t* to) {
  for (size_t x = 0; x < width; ++x, from += 4) {
    const float scale = from[3] == 0 ? 0 : std::ldexp(1.0F, from[3] - 136);
    store_le(to + 8 * x, std::array{float_to_half(from[0] * scale), float_to_half(from[1] * scale),
                                    float_to_half(from[2] * scale), kHalfOne});
  }
}

Expander expander_of(const VipsImage& image) {
  if (image.Coding == VIPS_CODING_RAD) return expand_rgbe_row;
  return (image.BandFmt == VIPS_FORMAT_UCHAR    ? kExpanders<uint8_t>
          : image.BandFmt == VIPS_FORMAT_USHORT ? kExpanders<uint16_t>
                                                : kExpanders<float>)
      .at(image.Bands - 1);
}

SourceInfo info_of(const VipsImage& image) {
  constexpr std::array kChannels = {Channels::kGray, Channels::kGrayAlpha, Channels::kRgb,
                                    Channels::kRgba};
  const bool rgbe = image.Coding == VIPS_CODING_RAD;
  SourceInfo info = {static_cast<uint32_t>(image.Xsize), static_cast<uint32_t>(image.Ysize)};
  info.channels = rgbe ? Channels::kRgb : kChannels.at(image.Bands - 1);
  if (image.BandFmt == VIPS_FORMAT_USHORT) info.format = Format::kRgba16;
  if (rgbe || image.BandFmt == VIPS_FORMAT_FLOAT) {
    info.format = Format::kRgba16f;
    info.color_space = ColorSpace::kLinear;
  }
  return info;
}

class VipsReader final : public SurfaceReader {
 public:
  VipsReader(const File& file, FileType type, uint64_t max_texels)
      : file_(file), type_(type), max_texels_(max_texels) {}

  Status open() {
    MIPSTREAM_ASSIGN(LoadedImage loaded, load_upright(file_, type_, max_texels_));
    premultiplied_ = loaded.premultiplied;
    unread_ = std::move(loaded.image);
    Owned<VipsImage> converted(VIPS_IMAGE(g_object_ref(unread_.get())));
    MIPSTREAM_TRY(convert_to_rgb(converted, false));
    info_ = info_of(*converted);
    return {};
  }

 private:
  Status begin() {
    region_.reset();
    image_ = std::move(unread_);
    if (!image_) {
      MIPSTREAM_ASSIGN(LoadedImage loaded, load_upright(file_, type_, max_texels_));
      image_ = std::move(loaded.image);
    }
    // glTF says that a material ignores its images' profiles.
    MIPSTREAM_TRY(convert_to_rgb(image_, treatment() == Treatment::kColor && !file_.material()));
    const SourceInfo now = info_of(*image_);
    if (now.width != info_.width || now.height != info_.height || now.format != info_.format) {
      return Error{ErrorCode::kUnavailable, "the file changed while it was read"};
    }
    region_.reset(vips_region_new(image_.get()));
    return {};
  }

  Status read_rows(uint32_t top, MutableImageView rows) override {
    if (top == 0) MIPSTREAM_TRY(begin());
    const Expander expand = expander_of(*image_);
    for (uint32_t done = 0; done < rows.height;) {
      const uint32_t count = std::min(kStripRows, rows.height - done);
      const VipsRect strip = {0, static_cast<int>(top + done), image_->Xsize,
                              static_cast<int>(count)};
      if (vips_region_prepare(region_.get(), &strip) != 0) {
        return unreadable(type_, take_vips_error());
      }
      for (int y = strip.top; y < strip.top + strip.height; ++y) {
        expand(VIPS_REGION_ADDR(region_.get(), 0, y), rows.width, rows.row(done++));
      }
    }
    return {};
  }

  const File& file_;
  FileType type_;
  uint64_t max_texels_;
  Owned<VipsImage> unread_;  // from open(), for the first pass
  Owned<VipsImage> image_;
  Owned<VipsRegion> region_;
};

}  // namespace

Result<std::unique_ptr<ImageReader>> open_with_vips(const File& file, FileType type,
                                                    uint64_t max_texels) {
  auto reader = std::make_unique<VipsReader>(file, type, max_texels);
  MIPSTREAM_TRY(reader->open());
  return std::unique_ptr<ImageReader>(std::move(reader));
}

Status start_readers() { return start_vips(); }

std::string vips_reader_version() { return std::string("libvips ") + vips_version_string(); }

}  // namespace mipstream::sources

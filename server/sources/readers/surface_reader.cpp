#include "server/sources/readers/surface_reader.h"

#include "common/core/samples.h"
#include "common/mips/transfer.h"

namespace mipstream::sources {
namespace {

// Small enough to stay in the cache between decoding and narrowing.
constexpr uint32_t kStripRows = 16;

void make_finite(MutableImageView halves) {
  constexpr uint16_t kInfinity = 0x7C00;
  for (uint32_t y = 0; y < halves.height; ++y) {
    uint8_t* const row = halves.row(y);
    for (size_t i = 0; i < size_t{halves.width} * 4; ++i) {
      const auto half = load_le<uint16_t>(row + 2 * i);
      const uint16_t size = half & 0x7FFF;
      store_le<uint16_t>(row + 2 * i, size > kInfinity ? 0 : half - (size == kInfinity ? 1 : 0));
    }
  }
}

void make_straight(MutableImageView image) {
  change_texels(image, []<typename Samples>(Samples, typename Samples::Texel& texel) {
    const float alpha = Samples::value_of(texel[3]);
    if (alpha <= 0 || alpha >= 1) return;
    for (int c = 0; c < 3; ++c) texel[c] = Samples::sample_of(Samples::value_of(texel[c]) / alpha);
  });
}

uint8_t srgb_code_of(uint16_t half) {
  static const auto kCodes = [] {
    std::array<uint8_t, kHalfOne + 1> codes;
    for (uint16_t bits = 0; bits <= kHalfOne; ++bits) {
      codes[bits] = static_cast<uint8_t>(std::lround(255 * linear_to_srgb(half_to_float(bits))));
    }
    return codes;
  }();
  return half >= 0x8000 ? 0 : kCodes[std::min(half, kHalfOne)];
}

void narrow(ImageView from, Treatment treatment, MutableImageView to) {
  for (uint32_t y = 0; y < from.height; ++y) {
    const uint8_t* const samples = from.row(y);
    uint8_t* const codes = to.row(y);
    for (size_t i = 0; i < size_t{from.width} * 4; ++i) {
      const auto sample = load_le<uint16_t>(samples + 2 * i);
      if (from.format == Format::kRgba16) {
        codes[i] = (sample + 128) / 257;
      } else if (treatment == Treatment::kColor && i % 4 != 3) {
        codes[i] = srgb_code_of(sample);
      } else {
        codes[i] = UnormSamples<uint8_t>::sample_of(half_to_float(sample));
      }
    }
  }
}

}  // namespace

Status SurfaceReader::start(const Surface& surface, Treatment treatment) {
  if (surface.layer >= info_.layers || surface.face >= info_.faces ||
      surface.level >= info_.levels) {
    return Error{ErrorCode::kInvalidArgument, "the image has no such layer, face or level"};
  }
  surface_ = surface;
  treatment_ = treatment;
  next_row_ = 0;
  return {};
}

Status SurfaceReader::read(MutableImageView rows) {
  const uint32_t rows_left = std::max(1U, info_.height >> surface_.level) - next_row_;
  if (rows.width != std::max(1U, info_.width >> surface_.level) || rows.height > rows_left) {
    return Error{ErrorCode::kInvalidArgument, "the rows asked for are not those of the image"};
  }
  if (rows.height == 0) return {};
  if (rows.format == info_.format) return read_texels(rows);
  if (rows.format == info_.blocks && next_row_ % 4 == 0) {
    return read_rows(std::exchange(next_row_, next_row_ + rows.height), rows);
  }
  if (rows.format != Format::kRgba8) {
    return Error{ErrorCode::kInvalidArgument,
                 "the image cannot be read as " + std::string(traits(rows.format).name)};
  }
  Image deep(rows.width, std::min(kStripRows, rows.height), info_.format);
  for (uint32_t y = 0; y < rows.height; y += kStripRows) {
    const uint32_t count = std::min(kStripRows, rows.height - y);
    const MutableImageView strip = deep.mutable_view().window(0, 0, rows.width, count);
    MIPSTREAM_TRY(read_texels(strip));
    narrow(strip, treatment_, rows.window(0, y, rows.width, count));
  }
  return {};
}

Status SurfaceReader::read_texels(MutableImageView rows) {
  MIPSTREAM_TRY(read_rows(next_row_, rows));
  next_row_ += rows.height;
  if (rows.format == Format::kRgba16f) make_finite(rows);
  if (premultiplied_ && treatment_ == Treatment::kColor) make_straight(rows);
  return {};
}

}  // namespace mipstream::sources

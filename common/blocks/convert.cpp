#include "common/blocks/convert.h"

#include <algorithm>
#include <cmath>

#include "common/core/half.h"
#include "common/mips/transfer.h"

namespace mipstream::blocks {
namespace {

// Between half floats and 16-bit unorm.
class HalfTables {
 public:
  static const HalfTables& of(bool srgb) {
    if (srgb) {
      static const HalfTables kCurved(true);
      return kCurved;
    }
    static const HalfTables kStraight(false);
    return kStraight;
  }

  uint16_t half_of(uint16_t unorm) const { return halves_[unorm]; }
  uint16_t unorm_of(uint16_t half) const {
    constexpr uint16_t kInfinity = 0x7C00;  // above it lie NaN and all that is negative
    return half > kInfinity ? 0 : unorms_[std::min(half, kHalfOne)];
  }

 private:
  explicit HalfTables(bool srgb) {
    for (size_t unorm = 0; unorm < halves_.size(); ++unorm) {
      const float value =
          srgb ? Srgb16::tables().value_of(unorm) : static_cast<float>(unorm) / 65535;
      halves_[unorm] = float_to_half(value);
    }
    for (size_t half = 0; half < unorms_.size(); ++half) {
      const float value = half_to_float(half);
      unorms_[half] = srgb ? Srgb16::tables().sample_of(value) : std::lround(value * 65535.0);
    }
  }

  std::array<uint16_t, 1 << 16> halves_;
  std::array<uint16_t, kHalfOne + 1> unorms_;
};

// Texels pass through a span of these, four samples each, as 16-bit unorm.
using Samples = std::span<uint16_t>;

template <auto kConvert>
void convert_halves(Samples samples, bool srgb) {
  const HalfTables& color = HalfTables::of(srgb);
  const HalfTables& alpha = HalfTables::of(false);
  for (size_t i = 0; i < samples.size(); ++i) {
    samples[i] = ((i % 4 == 3 ? alpha : color).*kConvert)(samples[i]);
  }
}

void load(const uint8_t* from, Format format, bool srgb, Samples samples) {
  if (format == Format::kRgba8) {
    for (size_t i = 0; i < samples.size(); ++i) samples[i] = from[i] * 257;
  } else if (format == Format::kR16) {
    for (size_t i = 0; i < samples.size(); i += 4) {
      store_le(&samples[i], DeepTexel{load_le<uint16_t>(from + i / 2), 0, 0, 65535});
    }
  } else {
    std::memcpy(samples.data(), from, samples.size_bytes());
    if (format == Format::kRgba16f) convert_halves<&HalfTables::unorm_of>(samples, srgb);
  }
}

void store(Samples samples, bool srgb, Format format, uint8_t* to) {
  if (format == Format::kRgba8) {
    for (size_t i = 0; i < samples.size(); ++i) {
      // (sample + 128) / 257, in a form that stays within 16-bit lanes.
      const uint16_t raised = std::min<uint16_t>(samples[i], 65535 - 128) + 128;
      to[i] = static_cast<uint16_t>(raised - (raised >> 8)) >> 8;
    }
  } else if (format == Format::kR16) {
    for (size_t i = 0; i < samples.size(); i += 4) store_le(to + i / 2, samples[i]);
  } else {
    if (format == Format::kRgba16f) convert_halves<&HalfTables::half_of>(samples, srgb);
    std::memcpy(to, samples.data(), samples.size_bytes());
  }
}

}  // namespace

void convert_texels(ImageView from, MutableImageView to, bool srgb) {
  if (from.format == to.format) return copy_image(from, to);
  constexpr size_t kRun = 256;
  std::array<uint16_t, 4 * kRun> buffer;
  const size_t from_bytes = traits(from.format).block_bytes;
  const size_t to_bytes = traits(to.format).block_bytes;
  for (size_t y = 0; y < from.height; ++y) {
    for (size_t x = 0; x < from.width; x += kRun) {
      const Samples samples(buffer.data(), 4 * std::min(kRun, from.width - x));
      load(from.row(y) + x * from_bytes, from.format, srgb, samples);
      store(samples, srgb, to.format, to.row(y) + x * to_bytes);
    }
  }
}

Status in_bands(ImageView image, Format format,
                const std::function<Status(uint32_t y, MutableImageView band)>& work) {
  constexpr uint32_t kBandTexels = 1 << 14;
  const uint32_t rows = std::max(4U, kBandTexels / std::max(image.width, 1U) / 4 * 4);
  Image band(image.width, std::min(rows, image.height), format);
  for (uint32_t y = 0; y < image.height; y += rows) {
    MIPSTREAM_TRY(
        work(y, band.mutable_view().window(0, 0, image.width, std::min(rows, image.height - y))));
  }
  return {};
}

}  // namespace mipstream::blocks

#include "common/wavelet/texels.h"

#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/wavelet/texels.cpp"
#include <hwy/foreach_target.h>

#include "common/wavelet/lifting-inl.h"

HWY_BEFORE_NAMESPACE();
namespace mipstream::wavelet::HWY_NAMESPACE {

using Four = std::array<V, kMaxPlanes>;

template <int kBits>
HWY_INLINE V shift_bits_right(V bits) {
  return hn::BitCast(D(), hn::ShiftRight<kBits>(hn::BitCast(hn::RebindToUnsigned<D>(), bits)));
}

HWY_INLINE V to_sample(V channel, Depth depth, bool exact) {
  if (exact) return channel;
  if (depth == Depth::kUnorm8) return hn::Add(hn::ShiftLeft<kFractionBits>(channel), splat(4));
  if (depth == Depth::kUnorm16) return shift_bits_right<4>(channel);
  return hn::ShiftRight<3>(hn::Add(clamp_to(channel, 8 * kMaxHalfSample), splat(4)));
}

HWY_INLINE V to_channel(V sample, Depth depth, bool exact) {
  if (depth == Depth::kUnorm8)
    return clamp_to(exact ? sample : hn::ShiftRight<kFractionBits>(sample), 255);
  if (exact) return sample;
  if (depth == Depth::kHalf) return hn::ShiftLeft<3>(clamp_to(sample, kMaxHalfSample));
  const V clamped = clamp_to(sample, kMaxUnormSample);
  return hn::Or(hn::ShiftLeft<4>(clamped), hn::ShiftRight<8>(clamped));
}

HWY_INLINE Four load_samples(const uint8_t* texels, const PlaneCoding coding) {
  const auto* halves = reinterpret_cast<const int16_t*>(texels);
  Four c;
  if (coding.depth == Depth::kUnorm8) {
    hn::LoadInterleaved2(D(), halves, c[0], c[2]);
    c = {hn::And(c[0], splat(255)), shift_bits_right<8>(c[0]), hn::And(c[2], splat(255)),
         shift_bits_right<8>(c[2])};
  } else {
    hn::LoadInterleaved4(D(), halves, c[0], c[1], c[2], c[3]);
  }
  const V red = to_sample(c[0], coding.depth, coding.exact_color);
  const V green = to_sample(c[1], coding.depth, coding.exact_color);
  const V blue = to_sample(c[2], coding.depth, coding.exact_color);
  const V alpha = to_sample(c[3], coding.depth, coding.exact_alpha);
  if (coding.transform == ColorTransform::kNone) return {red, green, blue, alpha};
  if (coding.transform == ColorTransform::kReversible) {
    const auto [magenta, orange] = merge(red, blue);
    const auto [luma, greenness] = merge(green, magenta);
    return {luma, orange, greenness, alpha};
  }
  const auto rounded_third = [](V value) HWY_ATTR {
    return hn::MulHigh(hn::Add(value, splat(1)), splat(21846));
  };
  const V red_blue = hn::Add(red, blue);
  return {rounded_third(hn::Add(red_blue, green)), hn::ShiftRight<1>(hn::Sub(red, blue)),
          rounded_third(hn::ShiftRight<1>(hn::Sub(hn::Add(green, green), red_blue))), alpha};
}

HWY_INLINE void store_samples(Four s, const PlaneCoding coding, uint8_t* texels) {
  if (coding.transform == ColorTransform::kReversible) {
    const auto [green, magenta] = split(s[0], s[2]);
    const auto [red, blue] = split(magenta, s[1]);
    s = {red, green, blue, s[3]};
  } else if (coding.transform == ColorTransform::kOrthogonal) {
    const V magenta = hn::Sub(s[0], s[2]);
    s = {hn::Add(magenta, s[1]), hn::Add(s[0], hn::Add(s[2], s[2])), hn::Sub(magenta, s[1]), s[3]};
  } else if (coding.planes == 1) {
    s[1] = s[2] = s[0];
  }
  const V red = to_channel(s[0], coding.depth, coding.exact_color);
  const V green = to_channel(s[1], coding.depth, coding.exact_color);
  const V blue = to_channel(s[2], coding.depth, coding.exact_color);
  const V alpha = coding.planes == 4 ? to_channel(s[3], coding.depth, coding.exact_alpha)
                                     : splat(static_cast<int16_t>(opaque(coding.depth)));
  auto* halves = reinterpret_cast<int16_t*>(texels);
  if (coding.depth == Depth::kUnorm8) {
    hn::StoreInterleaved2(hn::Or(red, hn::ShiftLeft<8>(green)),
                          hn::Or(blue, hn::ShiftLeft<8>(alpha)), D(), halves);
  } else {
    hn::StoreInterleaved4(red, green, blue, alpha, D(), halves);
  }
}

// Calls use(x, y, samples) over a window of an image, with coordinates clamped to the image. An
// empty image is flat.
template <class Use>
HWY_INLINE void for_samples(const ImageView image, size_t left, size_t top, size_t width,
                            size_t height, const PlaneCoding coding, const Use& use) {
  const size_t bytes = texel_bytes(coding.depth);
  const size_t padded = (width + kLanes - 1) / kLanes * kLanes;
  const bool in_place = !image.empty() && left + padded <= image.width;
  std::array<uint64_t, kTileSize> spare;
  auto* const copy = reinterpret_cast<uint8_t*>(spare.data());
  if (!in_place) spare.fill(flat_parent(coding.depth));

  for (size_t y = 0; y < height; ++y) {
    const uint8_t* row =
        image.empty() ? copy : image.row(std::min<size_t>(top + y, image.height - 1));
    if (in_place) {
      row += left * bytes;
      // The rows of a large image lie too far apart for the hardware to see them coming.
      for (size_t at = 0; top + y + 4 < image.height && at < padded * bytes; at += 64)
        hwy::Prefetch(row + 4 * image.stride + at);
    } else if (!image.empty()) {
      const size_t inside =
          std::min<size_t>(width, image.width - std::min<size_t>(left, image.width));
      if (inside > 0) std::memcpy(copy, row + left * bytes, inside * bytes);
      for (size_t x = inside; x < width; ++x)
        std::memcpy(copy + x * bytes, row + (image.width - 1) * bytes, bytes);
      row = copy;
    }
    for (size_t x = 0; x < width; x += kLanes) use(x, y, load_samples(row + x * bytes, coding));
  }
}

// Calls run(coding) with constants that the compiler can see, if the coding is the common one.
template <class Run>
HWY_INLINE void specialise(const PlaneCoding& coding, const Run& run) {
  const bool common = coding.depth == Depth::kUnorm8 &&
                      coding.transform == ColorTransform::kOrthogonal && coding.planes == 3;
  common ? run(PlaneCoding{}) : run(coding);
}

void read_texels(const ImageView source, const PlaneCoding& any_coding,
                 const PlanePointers planes) {
  specialise(
      any_coding, [&](const PlaneCoding coding) __attribute__((always_inline)) HWY_ATTR {
        for_samples(source, 0, 0, source.width, source.height, coding,
                    [&](size_t x, size_t y, const Four& samples) HWY_ATTR {
#pragma GCC unroll 4
                      for (size_t plane = 0; plane < kMaxPlanes; ++plane) {
                        if (plane < coding.planes)
                          hn::Store(samples[plane], D(), planes[plane] + y * value_stride(0) + x);
                      }
                    });
      });
}

void add_parent_texels(const TileLayout& layout, const PlaneCoding& any_coding,
                       const ParentTile& parent, int16_t sign, const PlanePointers planes) {
  specialise(
      any_coding, [&](const PlaneCoding coding) __attribute__((always_inline)) HWY_ATTR {
        for_samples(parent.texels, parent.x, parent.y, layout.width_at(1), layout.height_at(1),
                    coding, [&](size_t x, size_t y, const Four& samples) HWY_ATTR {
#pragma GCC unroll 4
                      for (size_t plane = 0; plane < kMaxPlanes; ++plane) {
                        if (plane >= coding.planes || planes[plane] == nullptr) continue;
                        int16_t* at = planes[plane] + y * value_stride(1) + x;
                        hn::Store(hn::Add(load(at), hn::Mul(samples[plane], splat(sign))), D(), at);
                      }
                    });
      });
}

void write_texels(const PlanePointers planes, const PlaneCoding coding,
                  const MutableImageView out) {
  HWY_ALIGN uint8_t spare[kTileSize * 8];
  const size_t bytes = texel_bytes(coding.depth);
  const bool ragged = out.width % kLanes != 0;
  for (size_t y = 0; y < out.height; ++y) {
    uint8_t* row = ragged ? spare : out.row(y);
    for (size_t x = 0; x < out.width; x += kLanes) {
      const auto plane = [&](size_t index) HWY_ATTR {
        return index < coding.planes ? load(planes[index] + y * value_stride(0) + x) : splat(0);
      };
      store_samples({plane(0), plane(1), plane(2), plane(3)}, coding, row + x * bytes);
    }
    if (ragged) std::memcpy(out.row(y), spare, out.width * bytes);
  }
}

}  // namespace mipstream::wavelet::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mipstream::wavelet {

HWY_EXPORT(read_texels);
HWY_EXPORT(add_parent_texels);
HWY_EXPORT(write_texels);

void texels_to_samples(ImageView source, const PlaneCoding& coding, const PlanePointers& samples) {
  HWY_DYNAMIC_DISPATCH(read_texels)(source, coding, samples);
}

void samples_to_texels(const PlanePointers& samples, const PlaneCoding& coding,
                       MutableImageView out) {
  HWY_DYNAMIC_DISPATCH(write_texels)(samples, coding, out);
}

void add_parent(const TileLayout& layout, const PlaneCoding& coding, const ParentTile& parent,
                int16_t sign, const PlanePointers& means) {
  HWY_DYNAMIC_DISPATCH(add_parent_texels)(layout, coding, parent, sign, means);
}

}  // namespace mipstream::wavelet
#endif

#include "common/wavelet/synthesis.h"

#include <cstring>

#include "common/wavelet/texels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/wavelet/synthesis.cpp"
#include <hwy/foreach_target.h>

#include "common/wavelet/lifting-inl.h"

HWY_BEFORE_NAMESPACE();
namespace mipstream::wavelet::HWY_NAMESPACE {

// One plane's inputs to a level.
struct Subbands {
  Subbands() = default;
  Subbands(const PlaneStore& plane, uint32_t level)
      : means(plane.means[level].data()),
        hl(plane.band(level, kHL).values.data()),
        lh(plane.band(level, kLH).values.data()),
        hh(plane.band(level, kHH).values.data()) {
    for (const Orientation orientation : {kHL, kLH, kHH}) {
      const BlockFlags& flags = plane.band(level, orientation).flags;
      for (size_t row = 0; row < kMaxBlockRows; ++row)
        busy_rows |= uint64_t{flags[row] != 0} << row;
    }
  }

  // Whether any detail reaches row y. Most rows of chroma have none, and need not be read.
  bool has_details(size_t y) const {
    return ((busy_rows >> (std::max<size_t>(y, 1) - 1) / kBlockHeight |
             busy_rows >> (y + 1) / kBlockHeight) &
            1) != 0;
  }

  const int16_t* means = nullptr;
  const int16_t* hl = nullptr;
  const int16_t* lh = nullptr;
  const int16_t* hh = nullptr;
  uint64_t busy_rows = 0;
};

// The 2×2 values under each mean.
struct Quads {
  Two top;
  Two bottom;
};

HWY_INLINE Quads synthesize_quads(const Subbands& in, bool has_details, ptrdiff_t at,
                                  ptrdiff_t stride) {
  const int16_t* means = in.means + at;
  V across = predict_slope(means, 1);
  V down = predict_slope(means, stride);
  V diagonal;
  if (has_details) {
    across = hn::Add(across, load(in.hl + at));
    down = hn::Add(down, load(in.lh + at));
    diagonal = hn::Add(predict_diagonal(means, in.hl + at, in.lh + at, stride), load(in.hh + at));
  } else {
    diagonal = rounded_quarter(twist_of(means, stride));
  }
  const Two row_means = split(load(means), down);
  const Two row_differences = split(across, diagonal);
  return {split(row_means.first, row_differences.first),
          split(row_means.second, row_differences.second)};
}

void synthesize_level(const PlaneStore& plane, const TileLayout& layout, uint32_t level) {
  const Subbands in(plane, level);
  const ptrdiff_t stride = value_stride(level);
  const ptrdiff_t out_stride = value_stride(level - 1);
  const size_t width = layout.width_at(level);
  const size_t height = layout.height_at(level);
  int16_t* out = plane.means[level - 1].data();
  for (size_t y = 0; y < height; ++y, out += 2 * out_stride) {
    const bool has_details = in.has_details(y);
    for (size_t x = 0; x < width; x += kLanes) {
      const Quads quads = synthesize_quads(in, has_details, y * stride + x, stride);
      hn::StoreInterleaved2(quads.top.first, quads.top.second, D(), out + 2 * x);
      hn::StoreInterleaved2(quads.bottom.first, quads.bottom.second, D(), out + out_stride + 2 * x);
    }
  }
}

// RGBA8 texels as their two 16-bit halves.
struct Texels {
  V red_green;
  V blue_alpha;
};

// Clamps each channel to a byte.
HWY_INLINE Texels pack_bytes(V red, V green, V blue, V alpha) {
#if HWY_TARGET == HWY_AVX2 || HWY_TARGET == HWY_AVX3
  // Highway 1.0 has no saturating pack of two vectors. It saves five operations in nine.
  const hn::Repartition<uint8_t, D> d8;
  const auto pack = [](V low, V high) HWY_ATTR {
#if HWY_TARGET == HWY_AVX2
    return hn::Vec256<uint8_t>{_mm256_packus_epi16(low.raw, high.raw)};
#else
    return hn::Vec512<uint8_t>{_mm512_packus_epi16(low.raw, high.raw)};
#endif
  };
  const auto red_blue = pack(red, blue);
  const auto green_alpha = pack(green, alpha);
  return {hn::BitCast(D(), hn::InterleaveLower(d8, red_blue, green_alpha)),
          hn::BitCast(D(), hn::InterleaveUpper(d8, red_blue, green_alpha))};
#else
  return {hn::Or(clamp_to(red, 255), hn::ShiftLeft<8>(clamp_to(green, 255))),
          hn::Or(clamp_to(blue, 255), hn::ShiftLeft<8>(clamp_to(alpha, 255)))};
#endif
}

HWY_INLINE Texels to_texels(V luma, V orange, V greenness, V alpha) {
  const V magenta = hn::Sub(luma, greenness);
  return pack_bytes(hn::ShiftRight<kFractionBits>(hn::Add(magenta, orange)),
                    hn::ShiftRight<kFractionBits>(hn::Add(luma, hn::Add(greenness, greenness))),
                    hn::ShiftRight<kFractionBits>(hn::Sub(magenta, orange)), alpha);
}

// Lossy 8-bit colour is the common case, so its last level and its colour transform are one sweep.
template <bool kAlpha>
void write_color(const Workspace& workspace, int alpha_shift, const MutableImageView out) {
  constexpr size_t kPlanes = kAlpha ? 4 : 3;
  constexpr ptrdiff_t kStride = value_stride(1);
  constexpr size_t kSweepBytes = 8 * kLanes;
  std::array<Subbands, kPlanes> in;
  for (size_t plane = 0; plane < kPlanes; ++plane) in[plane] = Subbands(workspace.planes[plane], 1);
  // Takes the rows that whole vectors would overrun.
  HWY_ALIGN uint8_t spare[2][kTileSize * 4];
  const bool ragged = out.width % (2 * kLanes) != 0;

  for (size_t y = 0; 2 * y < out.height; ++y) {
    const bool has_bottom = 2 * y + 1 < out.height;
    uint8_t* top = ragged ? spare[0] : out.row(2 * y);
    uint8_t* bottom = ragged || !has_bottom ? spare[1] : out.row(2 * y + 1);
    const bool has_next = 2 * y + 5 < out.height;
    const uint8_t* ahead = out.row(has_next ? 2 * y + 4 : 0);
    std::array<bool, kPlanes> has_details;
    for (size_t plane = 0; plane < kPlanes; ++plane) has_details[plane] = in[plane].has_details(y);

    for (size_t x = 0; 2 * x < out.width; x += kLanes) {
      for (size_t line = 0; line < kSweepBytes; line += 64) {
        hwy::Prefetch(ahead + 8 * x + line);
        hwy::Prefetch(ahead + out.stride + 8 * x + line);
      }
      Quads quads[kMaxPlanes];
#pragma GCC unroll 4
      for (size_t plane = 0; plane < kPlanes; ++plane) {
        quads[plane] = synthesize_quads(in[plane], has_details[plane], y * kStride + x, kStride);
      }
      const auto write_row = [&](Two Quads::*row, uint8_t* to) HWY_ATTR {
        const auto texels = [&](V Two::*column) HWY_ATTR {
          V alpha = splat(255);
          if constexpr (kAlpha) alpha = hn::ShiftRightSame(quads[3].*row.*column, alpha_shift);
          return to_texels(quads[0].*row.*column, quads[1].*row.*column, quads[2].*row.*column,
                           alpha);
        };
        const Texels left = texels(&Two::first);
        const Texels right = texels(&Two::second);
        hn::StoreInterleaved4(left.red_green, left.blue_alpha, right.red_green, right.blue_alpha,
                              D(), reinterpret_cast<int16_t*>(to + 8 * x));
      };
      write_row(&Quads::top, top);
      write_row(&Quads::bottom, bottom);
    }
    if (ragged) std::memcpy(out.row(2 * y), top, size_t{out.width} * 4);
    if (ragged && has_bottom) std::memcpy(out.row(2 * y + 1), bottom, size_t{out.width} * 4);
  }
}

void write_tile(const Workspace& workspace, const PlaneCoding& coding, MutableImageView out) {
  (coding.planes == 3 ? write_color<false>
                      : write_color<true>)(workspace, coding.exact_alpha ? 0 : kFractionBits, out);
}

}  // namespace mipstream::wavelet::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mipstream::wavelet {

HWY_EXPORT(synthesize_level);
HWY_EXPORT(write_tile);

void extend_edges(int16_t* values, const TileLayout& layout, uint32_t level) {
  const ptrdiff_t stride = value_stride(level);
  const ptrdiff_t width = layout.width_at(level);
  const ptrdiff_t height = layout.height_at(level);
  for (int16_t* row = values; row < values + height * stride; row += stride) {
    row[-1] = row[0];
    row[width] = row[width - 1];
  }
  std::memcpy(values - stride - 1, values - 1, 2 * (width + 2));
  std::memcpy(values + height * stride - 1, values + (height - 1) * stride - 1, 2 * (width + 2));
}

void synthesize_means(Workspace& workspace, const TileLayout& layout, const Header& header,
                      const ParentTile& parent, uint32_t level) {
  PlanePointers means = {};
  for (uint32_t index = 0; index < header.planes; ++index) {
    const PlaneStore& plane = workspace.planes[index];
    means[index] = plane.means[level].data();
    if (level == layout.levels) {
      std::memcpy(means[index], plane.band(level, kLL).values.data(),
                  2 * value_stride(level) * layout.height_at(level));
    } else {
      HWY_DYNAMIC_DISPATCH(synthesize_level)(plane, layout, level + 1);
    }
  }
  if (level == 1) add_parent(layout, header, parent, 1, means);
  for (uint32_t index = 0; index < header.planes; ++index)
    extend_edges(means[index], layout, level);
}

PlanePointers synthesize_samples(Workspace& workspace, const TileLayout& layout, uint32_t planes) {
  PlanePointers samples = {};
  for (uint32_t index = 0; index < planes; ++index) {
    PlaneStore& plane = workspace.planes[index];
    if (plane.means[0].data() == nullptr) plane.means[0] = make_values(0);
    HWY_DYNAMIC_DISPATCH(synthesize_level)(plane, layout, 1);
    samples[index] = plane.means[0].data();
  }
  return samples;
}

void synthesize_texels(Workspace& workspace, const TileLayout& layout, const PlaneCoding& coding,
                       MutableImageView out) {
  if (coding.depth == Depth::kUnorm8 && coding.transform == ColorTransform::kOrthogonal) {
    HWY_DYNAMIC_DISPATCH(write_tile)(workspace, coding, out);
  } else {
    samples_to_texels(synthesize_samples(workspace, layout, coding.planes), coding, out);
  }
}

}  // namespace mipstream::wavelet
#endif

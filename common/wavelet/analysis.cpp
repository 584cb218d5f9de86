#include "common/wavelet/analysis.h"

#include <cstring>

#include "common/wavelet/synthesis.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/wavelet/analysis.cpp"
#include <hwy/foreach_target.h>

#include "common/wavelet/lifting-inl.h"

HWY_BEFORE_NAMESPACE();
namespace mipstream::wavelet::HWY_NAMESPACE {

HWY_INLINE void store_haar(Two top, Two bottom, const HaarBands::Level& out, ptrdiff_t at) {
  const Two top_row = merge(top.first, top.second);
  const Two bottom_row = merge(bottom.first, bottom.second);
  const auto [mean, down] = merge(top_row.first, bottom_row.first);
  const auto [across, diagonal] = merge(top_row.second, bottom_row.second);
  hn::Store(mean, D(), out[kLL].data() + at);
  hn::Store(across, D(), out[kHL].data() + at);
  hn::Store(down, D(), out[kLH].data() + at);
  hn::Store(diagonal, D(), out[kHH].data() + at);
}

// The colour transform and level 1, in one sweep. An odd side repeats its last texel.
void analyze_texels(const ImageView source, const Header& header, const HaarBands::Planes& out) {
  HWY_ALIGN uint8_t spare[2][kTileSize * 4] = {};
  const bool ragged = source.width % (2 * kLanes) != 0;
  const bool exact_color = header.exact_color;
  const bool exact_alpha = header.exact_alpha;
  const size_t row_bytes = size_t{source.width} * 4;
  for (size_t y = 0; 2 * y < source.height; ++y) {
    std::array<const uint8_t*, 2> rows = {
        source.row(2 * y), source.row(std::min<size_t>(2 * y + 1, source.height - 1))};
    for (size_t row = 0; ragged && row < 2; ++row) {
      std::memcpy(spare[row], rows[row], row_bytes);
      std::memcpy(spare[row] + row_bytes, rows[row] + row_bytes - 4, 4);
      rows[row] = spare[row];
    }
    for (size_t x = 0; 2 * x < source.width; x += kLanes) {
      Samples corners[2][2];
      for (size_t row = 0; row < 2; ++row) {
        const uint8_t* from = rows[row] + 8 * x;
        for (size_t line = 0; !ragged && line < 8 * kLanes; line += 64)
          hwy::Prefetch(from + 4 * source.stride + line);
        Texels left;
        Texels right;
        hn::LoadInterleaved4(D(), reinterpret_cast<const int16_t*>(from), left.red_green,
                             left.blue_alpha, right.red_green, right.blue_alpha);
        corners[row][0] = to_planes(left, exact_color, exact_alpha);
        corners[row][1] = to_planes(right, exact_color, exact_alpha);
      }
#pragma GCC unroll 4
      for (size_t plane = 0; plane < kMaxPlanes; ++plane) {
        if (plane == header.planes) break;
        store_haar({corners[0][0].planes[plane], corners[0][1].planes[plane]},
                   {corners[1][0].planes[plane], corners[1][1].planes[plane]}, out[plane][0],
                   y * value_stride(1) + x);
      }
    }
  }
}

void analyze_means(const int16_t* finer, const TileLayout& layout, uint32_t level,
                   const HaarBands::Level& out) {
  const ptrdiff_t finer_stride = value_stride(level - 1);
  const size_t width = layout.width_at(level);
  for (size_t y = 0; y < layout.height_at(level); ++y, finer += 2 * finer_stride) {
    for (size_t x = 0; x < width; x += kLanes) {
      Two top;
      Two bottom;
      hn::LoadInterleaved2(D(), finer + 2 * x, top.first, top.second);
      hn::LoadInterleaved2(D(), finer + finer_stride + 2 * x, bottom.first, bottom.second);
      store_haar(top, bottom, out, y * value_stride(level) + x);
    }
  }
}

void subtract_prediction(const PlaneStore& plane, const Band band, int16_t* values) {
  const ptrdiff_t stride = value_stride(band.level);
  const int16_t* means = plane.means[band.level - 1].data();
  const int16_t* hl = plane.band(band.level, kHL).values.data();
  const int16_t* lh = plane.band(band.level, kLH).values.data();
  const size_t width = size_t{band.block_columns()} * kBlockWidth;
  for (size_t y = 0; y < band.height; ++y) {
    for (size_t x = 0; x < width; x += kLanes) {
      const ptrdiff_t at = y * stride + x;
      V value = load(values + at);
      if (band.orientation == kHH) {
        value = hn::Sub(value, predict_diagonal(means + at, hl + at, lh + at, stride));
      } else if (band.orientation != kLL) {
        value = hn::Sub(value, predict_slope(means + at, band.orientation == kHL ? 1 : stride));
      }
      if (x + kLanes > band.width)
        value = hn::IfThenElseZero(hn::FirstN(D(), band.width - std::min<size_t>(x, band.width)),
                                   value);
      hn::Store(value, D(), values + at);
    }
  }
  std::memset(values + band.height * stride, 0,
              2 * stride * (band.block_rows() * kBlockHeight - band.height));
}

}  // namespace mipstream::wavelet::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mipstream::wavelet {

HWY_EXPORT(analyze_texels);
HWY_EXPORT(analyze_means);
HWY_EXPORT(subtract_prediction);

void HaarBands::analyze(ImageView source, const TileLayout& layout, const Header& header,
                        const ParentTile& parent) {
  PlanePointers finest_means = {};
  for (uint32_t plane = 0; plane < header.planes; ++plane) {
    for (uint32_t level = 1; level <= layout.levels; ++level) {
      for (PaddedArray<int16_t>& band : planes_[plane][level - 1]) {
        if (band.data() == nullptr) band = make_values(level);
      }
    }
    finest_means[plane] = planes_[plane][0][kLL].data();
  }
  HWY_DYNAMIC_DISPATCH(analyze_texels)(source, header, planes_);
  add_parent(layout, header, parent, -1, finest_means);
  for (uint32_t plane = 0; plane < header.planes; ++plane) {
    for (uint32_t level = 2; level <= layout.levels; ++level) {
      int16_t* finer = planes_[plane][level - 2][kLL].data();
      extend_edges(finer, layout, level - 1);
      HWY_DYNAMIC_DISPATCH(analyze_means)(finer, layout, level, planes_[plane][level - 1]);
    }
  }
}

const int16_t* HaarBands::residual(const Workspace& workspace, uint32_t plane, const Band& band) {
  int16_t* values = planes_[plane][band.level - 1][band.orientation].data();
  HWY_DYNAMIC_DISPATCH(subtract_prediction)(workspace.planes[plane], band, values);
  return values;
}

}  // namespace mipstream::wavelet
#endif

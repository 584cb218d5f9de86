#include "common/wavelet/analysis.h"

#include <cstring>

#include "common/wavelet/synthesis.h"
#include "common/wavelet/texels.h"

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
  const int16_t* means = plane.means[band.level].data();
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

HWY_EXPORT(analyze_means);
HWY_EXPORT(subtract_prediction);

void HaarBands::analyze(PlanePointers finer, const TileLayout& layout, const PlaneCoding& coding,
                        const ParentTile& parent) {
  for (uint32_t level = 1; level <= layout.levels; ++level) {
    for (uint32_t plane = 0; plane < coding.planes; ++plane) {
      if (finer[plane] == nullptr) continue;
      Level& bands = planes_[plane][level - 1];
      for (PaddedArray<int16_t>& band : bands) {
        if (band.data() == nullptr) band = make_values(level);
      }
      // An odd side repeats its last value.
      extend_edges(finer[plane], layout, level - 1);
      HWY_DYNAMIC_DISPATCH(analyze_means)(finer[plane], layout, level, bands);
      finer[plane] = bands[kLL].data();
    }
    if (level == 1) add_parent(layout, coding, parent, -1, finer);
  }
}

const int16_t* HaarBands::residual(const Workspace& workspace, uint32_t plane, const Band& band) {
  int16_t* values = planes_[plane][band.level - 1][band.orientation].data();
  HWY_DYNAMIC_DISPATCH(subtract_prediction)(workspace.planes[plane], band, values);
  return values;
}

}  // namespace mipstream::wavelet
#endif

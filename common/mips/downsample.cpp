#include "common/mips/downsample.h"

#include <algorithm>

#include "common/core/normals.h"
#include "common/mips/srgb8.h"
#include "common/mips/transfer.h"

namespace mipstream {
namespace {

// The shares of one footprint, rows times columns, add up to this.
constexpr uint32_t kWholeShare = 1 << 16;

// Rounds a tie to even, so that a long chain does not creep upwards.
template <int kShift, typename Sum>
Sum shift_rounding(Sum sum) {
  return (sum + (1 << (kShift - 1)) - 1 + (sum >> kShift & 1)) >> kShift;
}

// Each of these sums one footprint's texels with add(), and gives their mean().

template <typename Samples>
struct PlainSum {
  void add(const typename Samples::Texel& texel, uint32_t share) {
    for (int channel = 0; channel < 4; ++channel) sums[channel] += share * texel[channel];
  }
  typename Samples::Texel mean() const {
    typename Samples::Texel texel;
    for (int channel = 0; channel < 4; ++channel)
      texel[channel] = shift_rounding<16>(sums[channel]);
    return texel;
  }
  std::array<uint32_t, 4> sums = {};
};

template <>
struct PlainSum<HalfSamples> {
  void add(const HalfSamples::Texel& texel, uint32_t share) {
    for (int channel = 0; channel < 4; ++channel) {
      sums[channel] += static_cast<float>(share) * HalfSamples::value_of(texel[channel]);
    }
  }
  HalfSamples::Texel mean() const {
    HalfSamples::Texel texel;
    for (int channel = 0; channel < 4; ++channel) {
      texel[channel] = HalfSamples::sample_of(sums[channel] / kWholeShare);
    }
    return texel;
  }
  std::array<float, 4> sums = {};
};

// `Light` turns colour samples into linear values and back.
template <typename Samples, typename Light>
struct ColourSum {
  void add(const typename Samples::Texel& texel, uint32_t share) {
    const float area = static_cast<float>(share) / kWholeShare;
    const float covered = area * std::max(0.0F, Samples::value_of(texel[3]));
    coverage += covered;
    for (int channel = 0; channel < 3; ++channel) {
      const float value = light.value_of(texel[channel]);
      plain[channel] += area * value;
      weighted[channel] += covered * value;
    }
  }
  // Colour under no coverage at all is kept: bilinear filtering still blends it in.
  typename Samples::Texel mean() const {
    typename Samples::Texel texel = {0, 0, 0, Samples::sample_of(coverage)};
    for (int channel = 0; channel < 3; ++channel) {
      texel[channel] =
          light.sample_of(coverage > 0 ? weighted[channel] / coverage : plain[channel]);
    }
    return texel;
  }
  const Light& light;
  Vector3 plain = {};
  Vector3 weighted = {};
  float coverage = 0;
};

template <typename Samples>
struct NormalSum {
  void add(const typename Samples::Texel& texel, uint32_t share) {
    const float area = static_cast<float>(share) / kWholeShare;
    const Vector3 normal = normal_of<Samples>(texel);
    for (int axis = 0; axis < 3; ++axis) sum[axis] += area * normal[axis];
    alpha += area * Samples::value_of(texel[3]);
  }
  typename Samples::Texel mean() const {
    typename Samples::Texel texel = {0, 0, 0, Samples::sample_of(alpha)};
    set_normal<Samples>(texel, unit_length(sum));
    return texel;
  }
  Vector3 sum = {};
  float alpha = 0;
};

struct RowJob {
  FineRows fine_rows;
  MipFootprint rows;
  uint32_t fine_width;
  uint8_t* coarse_row;

  size_t width() const { return std::max(1U, fine_width / 2); }
  bool has_quads() const { return rows.count == 2 && fine_width % 2 == 0; }
};

template <typename Samples, typename Sum>
void filter_row(const RowJob& job, const Sum& empty) {
  const bool quads = job.has_quads();
  for (size_t x = 0; x < job.width(); ++x) {
    Sum sum = empty;
    if (quads) {
      for (size_t at = 0; at < 4; ++at) {
        sum.add(texel_at<Samples>(job.fine_rows[at / 2], 2 * x + at % 2), kWholeShare / 4);
      }
    } else {
      const MipFootprint columns = mip_footprint(job.fine_width, x);
      for (uint32_t row = 0; row < job.rows.count; ++row) {
        for (uint32_t column = 0; column < columns.count; ++column) {
          sum.add(texel_at<Samples>(job.fine_rows[row], columns.first + column),
                  job.rows.weights[row] * columns.weights[column]);
        }
      }
    }
    store_le(job.coarse_row + x * sizeof(typename Samples::Texel), sum.mean());
  }
}

// What PlainSum gives for 2×2 texels of RGBA8, in a form that compilers vectorise.
void average_quads(const uint8_t* __restrict top, const uint8_t* __restrict bottom, size_t width,
                   uint8_t* __restrict out) {
  for (size_t x = 0; x < width; ++x) {
    for (size_t channel = 0; channel < 4; ++channel) {
      const size_t at = 8 * x + channel;
      out[4 * x + channel] =
          shift_rounding<2, uint16_t>(top[at] + top[at + 4] + bottom[at] + bottom[at + 4]);
    }
  }
}

}  // namespace

MipFootprint mip_footprint(uint32_t fine_size, uint32_t coarse_index) {
  if (fine_size == 1) return {0, 1, {256}};
  if (fine_size % 2 == 0) return {2 * coarse_index, 2, {128, 128}};
  const auto share = [&](uint64_t parts) {
    return static_cast<uint32_t>((parts * 256 + fine_size / 2) / fine_size);
  };
  const uint32_t first = share(fine_size / 2 - coarse_index);
  const uint32_t last = share(coarse_index + 1);
  return {2 * coarse_index, 3, {first, 256 - first - last, last}};
}

void downsample_row(const MipFilter& filter, Format format, const FineRows& fine_rows,
                    const MipFootprint& rows, uint32_t fine_width, uint8_t* coarse_row) {
  const RowJob job = {fine_rows, rows, fine_width, coarse_row};
  const bool srgb = filter.role == Role::kColor && filter.srgb;
  if (srgb && format == Format::kRgba8) {
    return downsample_srgb8_row(fine_rows, rows, fine_width, coarse_row);
  }
  if (srgb && format == Format::kRgba16) {
    using Samples = UnormSamples<uint16_t>;
    return filter_row<Samples>(job, ColourSum<Samples, Srgb16>{Srgb16::tables()});
  }
  with_samples(format, [&]<typename Samples>(Samples samples) {
    if (filter.role == Role::kColor) {
      filter_row<Samples>(job, ColourSum<Samples, Samples>{samples});
    } else if (filter.role == Role::kNormal) {
      filter_row<Samples>(job, NormalSum<Samples>());
    } else if (format == Format::kRgba8 && job.has_quads()) {
      average_quads(fine_rows[0], fine_rows[1], job.width(), coarse_row);
    } else {
      filter_row<Samples>(job, PlainSum<Samples>());
    }
  });
}

void downsample_row(const MipFilter& filter, ImageView fine, uint32_t y, uint8_t* coarse_row) {
  const MipFootprint rows = mip_footprint(fine.height, y);
  FineRows fine_rows = {};
  for (uint32_t row = 0; row < rows.count; ++row) fine_rows[row] = fine.row(rows.first + row);
  downsample_row(filter, fine.format, fine_rows, rows, fine.width, coarse_row);
}

Image downsample(ImageView fine, const MipFilter& filter) {
  Image coarse(std::max(1U, fine.width / 2), std::max(1U, fine.height / 2), fine.format);
  const MutableImageView out = coarse.mutable_view();
  for (uint32_t y = 0; y < coarse.height; ++y) downsample_row(filter, fine, y, out.row(y));
  return coarse;
}

std::vector<Image> mip_chain(Image base, const MipFilter& filter) {
  std::vector<Image> levels;
  levels.push_back(std::move(base));
  while (levels.back().width > 1 || levels.back().height > 1) {
    levels.push_back(downsample(levels.back().view(), filter));
  }
  return levels;
}

}  // namespace mipstream

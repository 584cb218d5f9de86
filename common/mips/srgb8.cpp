#include "common/mips/srgb8.h"

#include <algorithm>
#include <cmath>

#include "common/mips/transfer.h"

namespace mipstream {
namespace {

// 14 bits keep the darkest sRGB codes five steps apart, and four of them add up within 16 bits.
constexpr uint32_t kLinearMax = (1 << 14) - 1;

struct Transfer {
  std::array<uint16_t, 256> to_linear;
  // Each channel's linear value, already in its 16-bit field of a packed sum.
  std::array<std::array<uint64_t, 256>, 3> to_field;
  std::array<uint8_t, kLinearMax + 1> to_srgb;
};

uint32_t linear_of(double code) {
  return static_cast<uint32_t>(std::lround(srgb_to_linear(code / 255) * kLinearMax));
}

const Transfer& transfer() {
  static const Transfer tables = [] {
    Transfer made = {};
    uint32_t linear = 0;
    for (uint32_t code = 0; code < 256; ++code) {
      made.to_linear[code] = static_cast<uint16_t>(linear_of(code));
      for (int channel = 0; channel < 3; ++channel) {
        made.to_field[channel][code] = uint64_t{made.to_linear[code]} << (16 * channel);
      }
      const uint32_t end = code == 255 ? kLinearMax + 1 : linear_of(code + 0.5);
      for (; linear < end; ++linear) made.to_srgb[linear] = static_cast<uint8_t>(code);
    }
    return made;
  }();
  return tables;
}

void filter_texel(const Transfer& tables, const FineRows& fine_rows, const MipFootprint& rows,
                  const MipFootprint& columns, uint8_t* out) {
  std::array<uint64_t, 3> weighted = {};
  std::array<uint32_t, 3> plain = {};
  uint32_t coverage = 0;
  for (uint32_t row = 0; row < rows.count; ++row) {
    for (uint32_t column = 0; column < columns.count; ++column) {
      const uint8_t* texel = fine_rows[row] + size_t{columns.first + column} * 4;
      const uint32_t share = rows.weights[row] * columns.weights[column];
      coverage += share * texel[3];
      for (int channel = 0; channel < 3; ++channel) {
        const uint32_t light = share * tables.to_linear[texel[channel]];
        plain[channel] += light;
        weighted[channel] += uint64_t{light} * texel[3];
      }
    }
  }
  // Colour under no coverage at all is kept: bilinear filtering still blends it in.
  const bool uniform = coverage == 0 || coverage == 255U << 16;
  for (int channel = 0; channel < 3; ++channel) {
    out[channel] = tables.to_srgb[uniform ? (plain[channel] + (1 << 15)) >> 16
                                          : (weighted[channel] + coverage / 2) / coverage];
  }
  out[3] = static_cast<uint8_t>((coverage + (1 << 15)) >> 16);
}

// The common case, with the same result as filter_texel: 2×2 texels of one alpha. Plain table
// loads beat SIMD gathers here.
void filter_quad(const Transfer& tables, const uint8_t* top, const uint8_t* bottom, uint8_t* out) {
  uint64_t sum = 0x000200020002;
  for (const uint8_t* texel : {top, top + 4, bottom, bottom + 4}) {
    sum +=
        tables.to_field[0][texel[0]] + tables.to_field[1][texel[1]] + tables.to_field[2][texel[2]];
  }
  store_le<uint32_t>(out, tables.to_srgb[sum >> 2 & kLinearMax] |
                              tables.to_srgb[sum >> 18 & kLinearMax] << 8 |
                              tables.to_srgb[sum >> 34] << 16 | uint32_t{top[3]} << 24);
}

bool are_opaque(const FineRows& fine_rows, uint32_t count, uint32_t fine_width) {
  return std::all_of(fine_rows.begin(), fine_rows.begin() + count, [&](const uint8_t* row) {
    return is_opaque({row, fine_width, 1, size_t{fine_width} * 4});
  });
}

// Opaque rows of an odd size, again with the result of filter_texel. With no alpha to weigh by,
// the filter separates: each column is summed once, and two coarse texels can share it.
template <uint32_t kRows>
void filter_opaque_row(const Transfer& tables, const FineRows& fine_rows, const MipFootprint& rows,
                       uint32_t fine_width, uint8_t* coarse_row) {
  struct Light {
    uint64_t red_green = 0;  // 32 bits each
    uint64_t blue = 0;

    void add(const Light& other, uint64_t weight) {
      red_green += other.red_green * weight;
      blue += other.blue * weight;
    }
  };
  const auto column = [&tables, fine_rows, weights = rows.weights](size_t x) {
    Light sum;
    for (uint32_t row = 0; row < kRows; ++row) {
      const uint8_t* texel = fine_rows[row] + 4 * x;
      sum.add({tables.to_field[0][texel[0]] | tables.to_field[2][texel[1]],
               tables.to_field[0][texel[2]]},
              weights[row]);
    }
    return sum;
  };
  Light left = column(0);
  for (size_t x = 0; x < fine_width / 2; ++x) {
    const MipFootprint columns = mip_footprint(fine_width, x);
    Light sum = {0x800000008000, 0x8000};
    sum.add(left, columns.weights[0]);
    sum.add(column(2 * x + 1), columns.weights[1]);
    if (2 * x + 2 < fine_width) left = column(2 * x + 2);
    sum.add(left, columns.weights[2]);
    store_le<uint32_t>(coarse_row + 4 * x, tables.to_srgb[sum.red_green >> 16 & kLinearMax] |
                                               tables.to_srgb[sum.red_green >> 48] << 8 |
                                               tables.to_srgb[sum.blue >> 16] << 16 | 0xFF000000);
  }
}

}  // namespace

void downsample_srgb8_row(const FineRows& fine_rows, const MipFootprint& rows, uint32_t fine_width,
                          uint8_t* coarse_row) {
  const Transfer& tables = transfer();
  const uint32_t width = std::max(1U, fine_width / 2);
  const bool quads = rows.count == 2 && fine_width % 2 == 0;
  if (!quads && fine_width > 1 && rows.count > 1 && are_opaque(fine_rows, rows.count, fine_width)) {
    const auto filter = rows.count == 2 ? filter_opaque_row<2> : filter_opaque_row<3>;
    return filter(tables, fine_rows, rows, fine_width, coarse_row);
  }
  const uint8_t* top = fine_rows[0];
  const uint8_t* bottom = fine_rows[1];
  for (size_t x = 0; x < width; ++x) {
    if (quads) {
      const auto upper = load_le<uint64_t>(top + 8 * x);
      const auto lower = load_le<uint64_t>(bottom + 8 * x);
      if ((((upper ^ lower) | (upper ^ upper >> 32) << 32) & 0xFF000000FF000000) == 0) {
        filter_quad(tables, top + 8 * x, bottom + 8 * x, coarse_row + 4 * x);
        continue;
      }
    }
    filter_texel(tables, fine_rows, rows, mip_footprint(fine_width, x), coarse_row + 4 * x);
  }
}

}  // namespace mipstream

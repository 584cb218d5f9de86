// The values that the selectors of a BC1, BC4 or ETC1 block pick from.
//
// Interpolation truncates, as in Pillow and libsquish. A GPU may differ from that by one.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

namespace mipstream {

using Rgb = std::array<int, 3>;

constexpr int expand5(int value) { return value << 3 | value >> 2; }
constexpr int expand6(int value) { return value << 2 | value >> 4; }
constexpr Rgb expand565(uint32_t color) {
  return {expand5(color >> 11 & 31), expand6(color >> 5 & 63), expand5(color & 31)};
}

// With three colours, the fourth is black, and clear.
constexpr std::array<Rgb, 4> bc1_palette(uint32_t color0, uint32_t color1, bool four_colors) {
  const Rgb a = expand565(color0);
  const Rgb b = expand565(color1);
  std::array<Rgb, 4> palette = {a, b};
  for (int c = 0; c < 3; ++c) {
    palette[2][c] = four_colors ? (2 * a[c] + b[c]) / 3 : (a[c] + b[c]) / 2;
    palette[3][c] = four_colors ? (a[c] + 2 * b[c]) / 3 : 0;
  }
  return palette;
}

constexpr std::array<int, 8> bc4_palette(int a, int b) {
  std::array<int, 8> palette = {a, b, 0, 0, 0, 0, 0, 255};
  if (a > b) {
    for (int i = 1; i < 7; ++i) palette[i + 1] = ((7 - i) * a + i * b) / 7;
  } else {
    for (int i = 1; i < 5; ++i) palette[i + 1] = ((5 - i) * a + i * b) / 5;
  }
  return palette;
}

// A selector adds the small or the large value of a table to the base colour, or subtracts it.
inline constexpr std::array<int, 8> kEtc1Small = {2, 5, 9, 13, 18, 24, 33, 47};
inline constexpr std::array<int, 8> kEtc1Large = {8, 17, 29, 42, 60, 80, 106, 183};

constexpr std::array<Rgb, 4> etc1_palette(const Rgb& base, uint32_t table) {
  const std::array offsets = {kEtc1Small[table], kEtc1Large[table], -kEtc1Small[table],
                              -kEtc1Large[table]};
  std::array<Rgb, 4> palette = {};
  for (int i = 0; i < 4; ++i) {
    for (int c = 0; c < 3; ++c) palette[i][c] = std::clamp(base[c] + offsets[i], 0, 255);
  }
  return palette;
}

}  // namespace mipstream

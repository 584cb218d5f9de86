// BC6H, in all fourteen modes.
#include <algorithm>
#include <cstdlib>
#include <string_view>

#include "common/blocks/decode/block_bits.h"
#include "common/blocks/decode/block_decoders.h"

namespace mipstream {
namespace {

#include "common/blocks/bc7/kernel/partitions.inc"

constexpr uint16_t kOne = 0x3C00;

// Consecutive bits of a block, and where they go in one channel of one endpoint.
struct Run {
  uint8_t endpoint = 0;
  uint8_t channel = 0;
  uint8_t shift = 0;
  uint8_t count = 0;
};

struct Mode {
  // `layout` lists the runs that follow the mode's number. Each is a channel, an endpoint from w
  // to z, and its lowest and highest bit in hexadecimal; a single bit is named once.
  constexpr Mode(uint32_t code, int precision, std::array<int, 3> deltas, std::string_view layout)
      : number(code), endpoint_bits(precision), delta_bits(deltas) {
    const auto digit = [](char letter) { return letter <= '9' ? letter - '0' : letter - 'A' + 10; };
    for (Run& run : runs) {
      if (layout.empty()) break;
      const std::string_view field = layout.substr(0, layout.find(' '));
      run.channel = std::string_view("rgb").find(field[0]);
      run.endpoint = field[1] - 'w';
      run.shift = digit(field[2]);
      run.count = digit(field.back()) - run.shift + 1;
      layout.remove_prefix(std::min(layout.size(), field.size() + 1));
    }
  }

  bool two_subsets() const { return (number & 3) != 3; }

  uint32_t number;
  int endpoint_bits;
  std::array<int, 3> delta_bits;  // equal to endpoint_bits where the endpoints stand alone
  std::array<Run, 24> runs = {};
};

// clang-format off
constexpr std::array<Mode, 14> kModes = {{
    {0, 10, {5, 5, 5}, "gy4 by4 bz4 rw09 gw09 bw09 rx04 gz4 gy03 gx04 bz0 gz03 bx04 bz1 by03 "
                       "ry04 bz2 rz04 bz3"},
    {1, 7, {6, 6, 6}, "gy5 gz45 rw06 bz01 by4 gw06 by5 bz2 gy4 bw06 bz3 bz5 bz4 rx05 gy03 gx05 "
                      "gz03 bx05 by03 ry05 rz05"},
    {2, 11, {5, 4, 4}, "rw09 gw09 bw09 rx04 rwA gy03 gx03 gwA bz0 gz03 bx03 bwA bz1 by03 ry04 "
                       "bz2 rz04 bz3"},
    {6, 11, {4, 5, 4}, "rw09 gw09 bw09 rx03 rwA gz4 gy03 gx04 gwA gz03 bx03 bwA bz1 by03 ry03 "
                       "bz0 bz2 rz03 gy4 bz3"},
    {10, 11, {4, 4, 5}, "rw09 gw09 bw09 rx03 rwA by4 gy03 gx03 gwA bz0 gz03 bx04 bwA by03 ry03 "
                        "bz12 rz03 bz4 bz3"},
    {14, 9, {5, 5, 5}, "rw08 by4 gw08 gy4 bw08 bz4 rx04 gz4 gy03 gx04 bz0 gz03 bx04 bz1 by03 "
                       "ry04 bz2 rz04 bz3"},
    {18, 8, {6, 5, 5}, "rw07 gz4 by4 gw07 bz2 gy4 bw07 bz34 rx05 gy03 gx04 bz0 gz03 bx04 bz1 "
                       "by03 ry05 rz05"},
    {22, 8, {5, 6, 5}, "rw07 bz0 by4 gw07 gy5 gy4 bw07 gz5 bz4 rx04 gz4 gy03 gx05 gz03 bx04 bz1 "
                       "by03 ry04 bz2 rz04 bz3"},
    {26, 8, {5, 5, 6}, "rw07 bz1 by4 gw07 by5 gy4 bw07 bz5 bz4 rx04 gz4 gy03 gx04 bz0 gz03 bx05 "
                       "by03 ry04 bz2 rz04 bz3"},
    {30, 6, {6, 6, 6}, "rw05 gz4 bz01 by4 gw05 gy5 by5 bz2 gy4 bw05 gz5 bz3 bz5 bz4 rx05 gy03 "
                       "gx05 gz03 bx05 by03 ry05 rz05"},
    {3, 10, {10, 10, 10}, "rw09 gw09 bw09 rx09 gx09 bx09"},
    {7, 11, {9, 9, 9}, "rw09 gw09 bw09 rx08 rwA gx08 gwA bx08 bwA"},
    {11, 12, {8, 8, 8}, "rw09 gw09 bw09 rx07 rwB rwA gx07 gwB gwA bx07 bwB bwA"},
    {15, 16, {4, 4, 4}, "rw09 gw09 bw09 rx03 rwF rwE rwD rwC rwB rwA gx03 gwF gwE gwD gwC gwB "
                        "gwA bx03 bwF bwE bwD bwC bwB bwA"},
}};
// clang-format on

using Endpoints = std::array<std::array<int, 3>, 4>;

int sign_extend(int value, int bits) {
  const int sign = 1 << (bits - 1);
  return ((value & (2 * sign - 1)) ^ sign) - sign;
}

// To the whole range of 16 bits.
int widen(int value, int bits, bool is_signed) {
  if (is_signed) value = sign_extend(value, bits);
  if (bits == 16 || value == 0) return value;
  const int size = std::abs(value);
  const int largest = (1 << (is_signed ? bits - 1 : bits)) - 1;
  const int wide =
      size >= largest ? (is_signed ? 0x7FFF : 0xFFFF) : ((size << 16) + 0x8000) >> bits;
  return value < 0 ? -wide : wide;
}

Endpoints read_endpoints(BlockBits& bits, const Mode& mode, bool is_signed) {
  Endpoints ends = {};
  for (const Run& run : mode.runs)
    ends[run.endpoint][run.channel] |= bits.take(run.count) << run.shift;
  for (int c = 0; c < 3; ++c) {
    const int base = ends[0][c];
    for (int end = 0; end < 4; ++end) {
      int value = ends[end][c];
      if (end > 0 && mode.delta_bits[c] != mode.endpoint_bits) {
        value = (base + sign_extend(value, mode.delta_bits[c])) & ((1 << mode.endpoint_bits) - 1);
      }
      ends[end][c] = widen(value, mode.endpoint_bits, is_signed);
    }
  }
  return ends;
}

// The scale of 31/32 keeps the result short of infinity.
uint16_t half_of(int value, bool is_signed) {
  if (!is_signed) return value * 31 >> 6;
  const int size = std::abs(value) * 31 >> 5;
  return value < 0 && size != 0 ? size | 0x8000 : size;
}

Block<HalfTexel> decode(const uint8_t* block, bool is_signed) {
  Block<HalfTexel> texels;
  texels.fill({0, 0, 0, kOne});
  BlockBits bits(block);
  const uint32_t number = bits.take((block[0] & 2) == 0 ? 2 : 5);
  const auto* mode = std::find_if(kModes.begin(), kModes.end(),
                                  [&](const Mode& one) { return one.number == number; });
  if (mode == kModes.end()) return texels;

  const Endpoints ends = read_endpoints(bits, *mode, is_signed);
  const int partition = mode->two_subsets() ? bits.take(5) : 0;
  const int subsets = mode->two_subsets() ? kTwoSubsets[partition] : 0;
  const uint32_t anchors = mode->two_subsets() ? 1U | 1U << kSecondAnchors[partition] : 1U;
  const Weights weights = read_weights(bits, mode->two_subsets() ? 3 : 4, anchors);
  for (int i = 0; i < 16; ++i) {
    const int first = 2 * (subsets >> i & 1);
    for (int c = 0; c < 3; ++c) {
      const int sum = ends[first][c] * (64 - weights[i]) + ends[first + 1][c] * weights[i];
      texels[i][c] = half_of((sum + 32) >> 6, is_signed);
    }
  }
  return texels;
}

}  // namespace

Block<HalfTexel> decode_bc6h_block(const uint8_t* block) { return decode(block, false); }
Block<HalfTexel> decode_signed_bc6h_block(const uint8_t* block) { return decode(block, true); }

}  // namespace mipstream

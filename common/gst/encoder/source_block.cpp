#include "common/gst/encoder/source_block.h"

#include <cmath>

namespace mipstream::gst {
namespace {

using Vector = std::array<float, 3>;

constexpr int field(uint64_t packed, int index) { return packed >> 16 * index & 0xFFFF; }

float dot(const Vector& a, const Vector& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

RealPlanes to_planes(const Vector& rgb) {
  const auto [r, g, b] = rgb;
  return {(r + g + b) * (1.0F / 3), (r - b) * 0.5F, (g + g - r - b) * (1.0F / 6)};
}

constexpr Vector kGrey = {0.57735F, 0.57735F, 0.57735F};

Vector principal_axis(const std::array<Line, 3>& centred) {
  std::array<Vector, 3> scatter;
  for (int c = 0; c < 3; ++c) {
    for (int k = 0; k <= c; ++k) {
      std::array<float, 4> sums = {};
      for (int i = 0; i < 16; ++i) sums[i % 4] += centred[c][i] * centred[k][i];
      scatter[c][k] = scatter[k][c] = sums[0] + sums[1] + sums[2] + sums[3];
    }
  }
  // The row of the widest channel cannot be at right angles to the answer.
  int widest = scatter[0][0] > scatter[1][1] ? 0 : 1;
  if (scatter[2][2] > scatter[widest][widest]) widest = 2;
  if (scatter[widest][widest] < 0.5F) return kGrey;
  Vector axis = scatter[widest];
  for (int round = 0; round < 2; ++round) {
    axis = {dot(scatter[0], axis), dot(scatter[1], axis), dot(scatter[2], axis)};
  }
  const float scale = std::copysign(1 / std::sqrt(dot(axis, axis)), dot(axis, kGrey));
  return {axis[0] * scale, axis[1] * scale, axis[2] * scale};
}

// The error of `count` texels that add up to `sum` against one colour, less their own squares.
int cluster_error(const Rgb& color, uint64_t sum) {
  int error = 0;
  for (int c = 0; c < 3; ++c) error += color[c] * (field(sum, 3) * color[c] - 2 * field(sum, c));
  return error;
}

}  // namespace

SourceBlock read_block(ImageView texels, uint32_t x, uint32_t y, PartKind kind, int channel) {
  SourceBlock block = {};
  std::array<Line, 3> centred;
  for (uint32_t i = 0; i < 16; ++i) {
    const uint8_t* texel = texels.row(std::min(4 * y + i / 4, texels.height - 1)) +
                           4 * std::min(4 * x + i % 4, texels.width - 1);
    block.texels[i] = uint64_t{1} << 48;
    for (int c = 0; c < 3; ++c) {
      const int value = texel[kind == PartKind::kBc4 ? channel : c];
      block.texels[i] |= static_cast<uint64_t>(value) << 16 * c;
      block.squares += value * value;
      centred[c][i] = value;
    }
    block.total += block.texels[i];
  }
  Vector mean;
  for (int c = 0; c < 3; ++c) {
    mean[c] = field(block.total, c) / 16.0F;
    for (float& value : centred[c]) value -= mean[c];
  }
  const Vector axis = kind == PartKind::kBc1 ? principal_axis(centred) : kGrey;
  block.mean = to_planes(mean);
  block.axis = to_planes(axis);
  for (int i = 0; i < 16; ++i) {
    block.line[i] = dot(axis, {centred[0][i], centred[1][i], centred[2][i]});
  }
  for (const float value : block.line) block.energy += value * value;
  return block;
}

Clusters::Clusters(const SourceBlock& block, PartKind kind, Selectors selectors)
    : block_(block), kind_(kind) {
  if (kind == PartKind::kBc4) {
    for (int i = 0; i < 16; ++i) sums_[selectors.at(i, true)] += block.texels[i];
  } else {
    for (int i = 0; i < 16; ++i) sums_[selectors.at(i, false)] += block.texels[i];
  }
  const int top = top_selector(kind);
  int squares = 0;
  for (int selector = 1; selector <= top; ++selector) {
    weighted_ += selector * sums_[selector];
    squares += selector * selector * field(sums_[selector], 3);
  }
  const int sum = field(weighted_, 3);
  variance_ = static_cast<float>(16 * squares - sum * sum) / (16 * top * top);
}

RealPlanes Clusters::best_spread() const {
  if (variance_ == 0) return {};
  const float scale = 1 / (16 * top_selector(kind_) * variance_);
  Vector spread;
  for (int c = 0; c < 3; ++c) {
    spread[c] = (16 * field(weighted_, c) - field(weighted_, 3) * field(block_.total, c)) * scale;
  }
  return to_planes(spread);
}

int Clusters::error(const Planes& mean, const Planes& spread) const {
  const Endpoints ends = endpoints_of(kind_, mean, spread, field(weighted_, 3));
  int error = block_.squares;
  if (kind_ == PartKind::kBc4) {
    for (int selector = 0; selector < 8; ++selector) {
      const int value = ((7 - selector) * ends.low + selector * ends.high) / 7;
      error += 3 * value * (field(sums_[selector], 3) * value - 2 * field(sums_[selector], 0));
    }
  } else if (kind_ == PartKind::kBc1) {
    const auto palette = bc1_palette(ends.high, ends.low, true);
    for (int at = 0; at < 4; ++at) error += cluster_error(palette[kBc1Indices[0][at]], sums_[at]);
  } else {
    constexpr std::array kRising = {3, 2, 0, 1};
    const auto palette = etc1_palette(
        {expand5(ends.low >> 10), expand5(ends.low >> 5 & 31), expand5(ends.low & 31)}, ends.high);
    for (int at = 0; at < 4; ++at) error += cluster_error(palette[kRising[at]], sums_[at]);
  }
  return error;
}

Ramp fit_ramp(const Line& line, int top) {
  const auto [low, high] = std::ranges::minmax(line);
  const float inset = top == 3 ? (high - low) / 16 : 0;
  Ramp ramp = {low + inset, std::max(high - low - 2 * inset, 0.01F) / top};
  for (int round = 0; round < 2; ++round) {
    std::array<int, 16> levels;
    for (int i = 0; i < 16; ++i) levels[i] = ramp.nearest(line[i], top);
    int sum = 0;
    int squares = 0;
    std::array<float, 4> products = {};
    for (int i = 0; i < 16; ++i) {
      sum += levels[i];
      squares += levels[i] * levels[i];
      products[i % 4] += levels[i] * line[i];
    }
    if (16 * squares == sum * sum) break;
    const float product = products[0] + products[1] + products[2] + products[3];
    ramp.spacing = std::max(16 * product / (16 * squares - sum * sum), 0.001F);
    ramp.start = -ramp.spacing * sum / 16;
  }
  return ramp;
}

}  // namespace mipstream::gst

#include "common/wavelet/transparency.h"

#include <vector>

#include "common/wavelet/texels.h"

namespace mipstream::wavelet {
namespace {

constexpr ptrdiff_t kStride = value_stride(0);

// A level of the pyramid that spreads visible colour into the holes.
struct Spread {
  struct Texel {
    std::array<int16_t, 3> color = {};
    bool known = false;
  };

  Spread(uint32_t columns, uint32_t rows)
      : width(columns), height(rows), texels(size_t{columns} * rows) {}

  Texel& at(int x, int y) {
    return texels[std::clamp(y, 0, height - 1) * width + std::clamp(x, 0, width - 1)];
  }

  int width;
  int height;
  std::vector<Texel> texels;
};

// Holes farther than about 2^depth texels from anything known fade to zero.
void fill_holes(Spread& fine, int depth) {
  if (depth == 0) return;
  Spread coarse((fine.width + 1) / 2, (fine.height + 1) / 2);
  for (int y = 0; y < coarse.height; ++y) {
    for (int x = 0; x < coarse.width; ++x) {
      std::array<int, 3> sum = {};
      int count = 0;
      for (int corner = 0; corner < 4; ++corner) {
        const Spread::Texel& texel = fine.at(2 * x + corner % 2, 2 * y + corner / 2);
        count += texel.known ? 1 : 0;
        for (int plane = 0; plane < 3; ++plane) sum[plane] += texel.color[plane];
      }
      coarse.at(x, y).known = count > 0;
      for (int plane = 0; count > 0 && plane < 3; ++plane)
        coarse.at(x, y).color[plane] = sum[plane] / count;
    }
  }
  fill_holes(coarse, depth - 1);
  for (int y = 0; y < fine.height; ++y) {
    for (int x = 0; x < fine.width; ++x) {
      Spread::Texel& texel = fine.at(x, y);
      if (texel.known) continue;
      const auto& own = coarse.at(x / 2, y / 2).color;
      const auto& beside = coarse.at(x / 2 + x % 2 * 2 - 1, y / 2).color;
      const auto& over = coarse.at(x / 2, y / 2 + y % 2 * 2 - 1).color;
      for (int plane = 0; plane < 3; ++plane)
        texel.color[plane] = (2 * own[plane] + beside[plane] + over[plane]) / 4;
    }
  }
}

}  // namespace

AlphaCensus count_alpha(ImageView tile, Depth depth) {
  AlphaCensus census;
  // One loop for each width of texel, so that both vectorise.
  const auto count = [&](auto texel) {
    for (uint32_t y = 0; y < tile.height; ++y) {
      for (size_t x = 0; x < tile.width; ++x) {
        const uint32_t alpha =
            load_le<decltype(texel)>(tile.row(y) + x * sizeof texel) >> 6 * sizeof texel;
        census.clear += alpha == 0 ? 1 : 0;
        census.solid += alpha == opaque(depth) ? 1 : 0;
      }
    }
  };
  depth == Depth::kUnorm8 ? count(uint32_t{}) : count(uint64_t{});
  return census;
}

bool push_alpha_ends(ImageView source, const int16_t* decoded, int round, int16_t* targets,
                     int step) {
  // Samples as distances beyond their end's innermost sample.
  const auto for_each_end = [&](const auto& visit) {
    for (uint32_t y = 0; y < source.height; ++y) {
      for (size_t x = 0; x < source.width; ++x) {
        const uint8_t alpha = source.row(y)[4 * x + 3];
        if (alpha == 0) visit(y * kStride + x, 7, -1);
        if (alpha == 255) visit(y * kStride + x, 255 << kFractionBits, 1);
      }
    }
  };
  bool settled = true;
  for_each_end(
      [&](ptrdiff_t at, int edge, int outward) { settled &= (decoded[at] - edge) * outward >= 0; });
  if (settled) return true;

  // The limit keeps the samples within the 12 bits that the transform has room for.
  constexpr int kFarthest = 1000;
  for_each_end([&](ptrdiff_t at, int edge, int outward) {
    const int shortfall = (edge - decoded[at]) * outward;
    int aim = (targets[at] - edge) * outward;
    if (round == 0) {
      // A margin for all costs little, as it is flat. Without one, each push rings into new misses.
      aim = step * 3 / 4;
    } else if (shortfall > 0) {
      aim += shortfall + step * (5 + round) / 10;
    }
    targets[at] = static_cast<int16_t>(edge + outward * std::min(aim, kFarthest));
  });
  return false;
}

void fill_hidden_color(ImageView source, const PlanePointers& upsampled_parent,
                       const PlanePointers& samples) {
  const Depth depth = *depth_of(source.format);
  Spread change(source.width, source.height);
  const auto for_each_texel = [&](const auto& visit) {
    for (int y = 0; y < change.height; ++y) {
      for (int x = 0; x < change.width; ++x) {
        Spread::Texel& texel = change.at(x, y);
        texel.known = channel_at(source, depth, x, y, 3) != 0;
        for (int plane = 0; plane < 3; ++plane)
          visit(texel.known, texel.color[plane], samples[plane][y * kStride + x],
                upsampled_parent[plane][y * kStride + x]);
      }
    }
  };
  for_each_texel([](bool known, int16_t& difference, int16_t sample, int16_t predicted) {
    if (known) difference = static_cast<int16_t>(sample - predicted);
  });
  fill_holes(change, 3);
  for_each_texel([](bool, int16_t difference, int16_t& sample, int16_t predicted) {
    sample = static_cast<int16_t>(predicted + difference);
  });
}

}  // namespace mipstream::wavelet

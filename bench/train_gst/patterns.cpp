// Lloyd's algorithm, with each block's choice priced as the encoder prices it.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <numeric>
#include <random>
#include <set>

#include "bench/train_gst/training.h"
#include "common/gst/encoder/planner.h"

namespace mipstream::gst::training {
namespace {

constexpr int kRounds = 22;
constexpr size_t kMostPatterns = 2200;  // a few more than the dictionary has room for

struct Block {
  Line line;     // of length 1
  float energy;  // in bits' worth
  float rival;   // the cost in bits of the better of a flat block and a new pattern
};

struct Cluster {
  uint32_t pattern = 0;
  float uses = 0;
  Line centre = {};
};

float dot(const Line& a, const Line& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0F);
}

Line unit(Line line) {
  const float scale = 1 / std::sqrt(dot(line, line) + 1e-12F);
  for (float& value : line) value *= scale;
  return line;
}

std::set<uint32_t> images_of(uint32_t pattern) {
  std::set<uint32_t> images;
  for (uint32_t symmetry = 0; symmetry < 16; ++symmetry)
    images.insert(transformed(pattern, symmetry));
  return images;
}

// The pattern that correlates best with the line, of those that use both ends of the ramp.
uint32_t nearest_pattern(const Line& line) {
  std::array<int, 16> order;
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int texel) { return line[texel]; });
  std::array<float, 17> above = {};
  for (int rank = 15; rank >= 0; --rank) above[rank] = above[rank + 1] + line[order[rank]];
  std::array<int, 3> best = {8, 8, 8};
  float most = 0;
  for (int a = 1; a < 16; ++a) {
    for (int b = a; b < 16; ++b) {
      for (int c = b; c < 16; ++c) {
        const int sum = 48 - a - b - c;
        const int squares = (16 - a) + 3 * (16 - b) + 5 * (16 - c);
        const float product = above[a] + above[b] + above[c] - above[0] * sum / 16;
        const float fit = product * product / (16 * squares - sum * sum);
        if (fit > most) best = {a, b, c};
        most = std::max(most, fit);
      }
    }
  }
  Selectors selectors;
  for (int rank = 0; rank < 16; ++rank) {
    selectors.set(order[rank], (rank >= best[0]) + (rank >= best[1]) + (rank >= best[2]), false);
  }
  return selectors.coarse;
}

std::vector<Block> blocks_of(std::span<const Sample> samples) {
  std::vector<Block> blocks;
  for (const Sample& sample : samples) {
    // Blocks off the grid are as good examples, and double their number.
    for (const uint32_t shift : {0, 2}) {
      if (std::min(sample.texels.width, sample.texels.height) <= shift) continue;
      const ImageView texels = sample.texels.view().window(
          shift, shift, sample.texels.width - shift, sample.texels.height - shift);
      for (uint32_t index = 0; index < (texels.width / 4) * (texels.height / 4); ++index) {
        const SourceBlock block = read_block(texels, index % (texels.width / 4),
                                             index / (texels.width / 4), PartKind::kBc1, 0);
        const float energy = block.energy / lambda_of(sample.quality);
        if (energy < 8 || energy > 600) continue;
        const Ramp ramp = fit_ramp(block.line, 3);
        float missed = 0;
        for (const float value : block.line) {
          const float gap = value - ramp.start - ramp.spacing * ramp.nearest(value, 3);
          missed += gap * gap / block.energy;
        }
        blocks.push_back({unit(block.line), energy, std::min(energy - 2, missed * energy + 28)});
      }
    }
  }
  return blocks;
}

// Gathers each block into its cheapest cluster, turned to match it. Returns the mean cost.
double assign(std::span<const Block> blocks, std::vector<Cluster>& clusters) {
  std::vector<uint32_t> patterns;
  double total = 0;
  for (const Cluster& cluster : clusters) {
    patterns.push_back(cluster.pattern);
    total += cluster.uses;
  }
  const PatternSearch search(patterns);
  std::vector<float> bits;
  for (size_t row = 0; row < search.rows(); ++row) {
    const Cluster& cluster = clusters[search.origin(row)];
    // A table cannot price a pattern above 16 bits.
    bits.push_back(
        std::min(16.0, std::log2(total / cluster.uses * images_of(cluster.pattern).size())));
  }
  const PatternSearch::Prices prices = search.prices(bits);
  for (Cluster& cluster : clusters) cluster = {cluster.pattern};

  double costs = 0;
  for (const Block& block : blocks) {
    PatternMatch match;
    search.find(shape_of(block.line), prices, 1 / block.energy, SIZE_MAX, {&match, 1});
    Cluster& cluster = clusters[search.origin(match.row)];
    const bool transposed = search.pattern(match.row) != cluster.pattern;
    const int mirror = ((match.symmetry & 1) != 0 ? 3 : 0) | ((match.symmetry & 2) != 0 ? 12 : 0);
    Line turned;
    for (int texel = 0; texel < 16; ++texel) {
      turned[transposed ? texel % 4 * 4 + texel / 4 : texel] = block.line[texel ^ mirror];
    }
    const float fit = dot(turned, unit(line_of(cluster.pattern)));
    const float cost = (1 - fit * fit) * block.energy + bits[match.row];
    costs += std::min(cost, block.rival);
    if (cost > block.rival) continue;
    cluster.uses += 1;
    for (int texel = 0; texel < 16; ++texel)
      cluster.centre[texel] += turned[texel] * fit * block.energy;
  }
  return costs / blocks.size();
}

void sort_by_use(std::vector<Cluster>& clusters) {
  std::ranges::stable_sort(clusters, {}, [](const Cluster& cluster) {
    return -cluster.uses / images_of(cluster.pattern).size();
  });
}

// Moves each pattern to its cluster's centre, drops the weakest, and seeds new ones until there
// are `wanted`.
void update(std::vector<Cluster>& clusters, std::span<const Block> blocks, size_t wanted,
            size_t dropped, std::mt19937& random) {
  sort_by_use(clusters);
  clusters.resize(clusters.size() - std::min(dropped, clusters.size()));
  std::set<uint32_t> taken;
  const auto claim = [&](uint32_t pattern) {
    return taken.insert(*images_of(pattern).begin()).second;
  };
  std::vector<Cluster> next;
  for (const Cluster& cluster : clusters) {
    if (cluster.uses == 0) continue;
    for (const uint32_t pattern : {nearest_pattern(cluster.centre), cluster.pattern}) {
      if (!claim(pattern)) continue;
      next.push_back({pattern, cluster.uses});
      break;
    }
  }
  const float typical = next.empty() ? 1 : next[next.size() / 2].uses;
  for (size_t tries = 0; next.size() < wanted && tries < 100 * wanted; ++tries) {
    // Smoothing a block a little makes it more like the centre of a cluster.
    const Line& line = blocks[random() % blocks.size()].line;
    const float blur = static_cast<float>(random() % 8) / 10;
    Line seed;
    for (int at = 0; at < 16; ++at) {
      seed[at] = line[at] + blur *
                                (line[at % 4 == 0 ? at : at - 1] + line[at % 4 == 3 ? at : at + 1] +
                                 line[at < 4 ? at : at - 4] + line[at >= 12 ? at : at + 4]) /
                                2;
    }
    const uint32_t pattern = nearest_pattern(seed);
    if (claim(pattern)) next.push_back({pattern, typical});
  }
  sort_by_use(next);
  clusters = std::move(next);
}

}  // namespace

std::vector<uint32_t> train_patterns(std::span<const Sample> samples) {
  const std::vector<Block> blocks = blocks_of(samples);
  if (blocks.empty()) return {0x00FF00FF};
  std::mt19937 random(1);
  std::vector<Cluster> clusters;
  for (int round = 0; round < kRounds; ++round) {
    const size_t wanted = std::min<size_t>(kMostPatterns, size_t{32} << round);
    const bool settling = round + 3 >= kRounds;
    update(clusters, blocks, wanted, settling ? 0 : clusters.size() / 8, random);
    std::fprintf(stderr, "patterns, round %d: %zu blocks cost %.3f bits each\n", round,
                 blocks.size(), assign(blocks, clusters));
  }
  sort_by_use(clusters);
  std::vector<uint32_t> patterns;
  size_t room = kPatternCount - ranked_patterns({}).size();
  for (const Cluster& cluster : clusters) {
    if (images_of(cluster.pattern).size() > room) break;
    room -= images_of(cluster.pattern).size();
    patterns.push_back(cluster.pattern);
  }
  return patterns;
}

}  // namespace mipstream::gst::training

// The reference: each step as proto/gst.md gives it.
#include <vector>

#include "common/gst/reconstruct.h"

namespace mipstream::gst {
namespace {

// Undoes the 5/3 lifting of one line, whose low and high halves are interleaved.
void unlift(int* line, size_t halves, size_t stride) {
  const auto at = [&](size_t index) -> int& { return line[index * stride]; };
  for (size_t i = 0; i < halves; ++i) {
    at(2 * i) -= (at(i == 0 ? 1 : 2 * i - 1) + at(2 * i + 1) + 2) >> 2;
  }
  for (size_t i = 0; i < halves; ++i) {
    at(2 * i + 1) += (at(2 * i) + at(i + 1 == halves ? 2 * i : 2 * i + 2)) >> 1;
  }
}

// Gives each block the selectors that its symbol names: a trained pattern, the next new one, or
// those of an earlier block.
class SelectorDictionary {
 public:
  SelectorDictionary(const Part& part, const Symbols& symbols, const DecodeModel& model,
                     Selectors* blocks)
      : symbols_(symbols), model_(model), blocks_(blocks), wide_(part.kind == PartKind::kBc4) {}

  // `distance` is how far back the symbol points, if it is a link.
  bool resolve(uint32_t block, int distance) {
    const Pair symbol = symbols_.patterns[block];
    if (names_pattern(symbol)) {
      blocks_[block] = Selectors::of_pattern(model_.patterns[pattern_place(symbol)], wide_);
    } else if (symbol == kNew) {
      blocks_[block] = literal_selectors(symbols_, literals_++, wide_);
    } else {
      if (symbol.first >= 0 || distance <= 0 || distance > static_cast<int>(block)) return false;
      blocks_[block] = blocks_[block - distance];
    }
    return true;
  }

 private:
  const Symbols& symbols_;
  const DecodeModel& model_;
  Selectors* blocks_;
  bool wide_;
  uint32_t literals_ = 0;
};

class ScalarReconstructor final : public Reconstructor {
 public:
  explicit ScalarReconstructor(const DecodeModel& model) : model_(model) {}

  Status lossy(const Part& part, const Symbols& symbols, uint32_t /*literals*/,
               const PartOutput& out) override {
    if (part.mode == Mode::kDictionary) {
      SelectorDictionary dictionary(part, symbols, model_, selectors_.data());
      for (uint32_t block = 0; block < part.blocks(); ++block) {
        if (!dictionary.resolve(block, link_distance(symbols.patterns[block], part.columns))) {
          return index_out_of_range();
        }
      }
    } else {
      haar_selectors(part, symbols, coefficients_.data(), selectors_.data());
    }
    for (uint32_t plane = 0; plane < plane_count(part.kind); ++plane) {
      reconstruct_means(part, symbols, plane, means_[plane]);
    }
    const SpreadScale scale(part);
    for (uint32_t y = 0; y < part.rows; ++y) {
      for (uint32_t x = 0; x < out.columns; ++x) {
        const uint32_t block = y * part.columns + x;
        const Endpoints ends = endpoints_of(
            part.kind, {means_[0][block], means_[1][block], means_[2][block]},
            scale.spread(symbols.gains[block], part.has_tilts() ? symbols.tilts[block] : Pair{}),
            selectors_[block].sum(part.kind == PartKind::kBc4));
        store_le(out.at(x, y), pack_lossy(part.kind, ends, selectors_[block]));
      }
    }
    return {};
  }

 private:
  const DecodeModel& model_;
  std::array<PerBlock<int>, 3> means_ = {};
  PerBlock<Selectors> selectors_;
  PerBlock<HaarBlock> coefficients_;
};

// Adds a block's residuals to one endpoint, low or high, of its prediction.
uint32_t corrected(uint32_t predicted, const Symbols& symbols, uint32_t block, bool high,
                   PartKind kind) {
  uint32_t endpoint = 0;
  int lead = 0;
  for (uint32_t channel = 0; channel < plane_count(kind); ++channel) {
    const auto [shift, mask] = exact_channel(kind == PartKind::kBc4, channel);
    const Pair pair = symbols.residuals[channel][block];
    const int residual = high ? pair.second : pair.first;
    endpoint |= (((predicted >> shift) + residual + lead) & mask) << shift;
    if (channel == 0) lead = residual / 2;
  }
  return endpoint;
}

}  // namespace

Error index_out_of_range() {
  return {ErrorCode::kCorrupt, "the GST chunk has a dictionary index out of range"};
}

std::unique_ptr<Reconstructor> make_scalar_reconstructor(const DecodeModel& model) {
  return std::make_unique<ScalarReconstructor>(model);
}

void reconstruct_means(const Part& part, const Symbols& symbols, uint32_t plane,
                       PerBlock<int>& means) {
  const WaveletLevels levels(part);
  std::array<int, kMaxBlocks> grid;
  means[0] = part.planes[plane].base;
  for (uint32_t index = levels.count(); index-- > 0;) {
    const WaveletLevel& level = levels[index];
    const bool present = part.planes[plane].biases[std::min(index, kLevelGroups - 1)] != kAbsent;
    const size_t stride = 2 * level.width;
    // The low band lies at even places, and bands 0, 1 and 2 right of it, below it, and both.
    for (uint32_t corner = 0; corner < 4; ++corner) {
      const int step = corner == 0 ? 0 : band_step(part.step, plane, index, corner - 1);
      const auto value = [&](uint32_t at) {
        if (corner == 0) return means[at];
        if (!present) return 0;
        const int detail =
            symbols.details[plane][level.offset + (corner - 1) * level.band_stride() + at];
        return std::clamp(detail * step, -kMaxDetail, kMaxDetail);
      };
      for (uint32_t y = 0; y < level.height; ++y) {
        for (uint32_t x = 0; x < level.width; ++x) {
          grid[(2 * y + corner / 2) * stride + 2 * x + corner % 2] = value(y * level.width + x);
        }
      }
    }
    for (size_t x = 0; x < stride; ++x) unlift(&grid[x], level.height, stride);
    for (size_t y = 0; y < level.fine_height; ++y) {
      unlift(&grid[y * stride], level.width, 1);
      std::copy_n(&grid[y * stride], level.fine_width, &means[y * level.fine_width]);
    }
  }
  for (uint32_t block = 0; block < part.blocks(); ++block) means[block] = block_mean(means[block]);
}

Selectors literal_selectors(const Symbols& symbols, uint32_t literal, bool wide) {
  Selectors selectors;
  for (int pair = 0; pair < 8; ++pair) {
    selectors.set(2 * pair, symbols.sixteens[pair][literal].first, wide);
    selectors.set(2 * pair + 1, symbols.sixteens[pair][literal].second, wide);
  }
  return selectors;
}

void haar_selectors(const Part& part, const Symbols& symbols, HaarBlock* scratch, Selectors* out) {
  const bool wide = part.kind == PartKind::kBc4;
  const int top = top_selector(part.kind);
  HaarBlock weights;
  for (int at = 0; at < 16; ++at) weights[at] = haar_weight(part.variant, at);
  for (uint32_t block = 0; block < part.blocks(); ++block) {
    const int step = haar_step(symbols.gains[block], wide);
    for (int place = 0; place < 16; ++place) {
      const Pair pair = symbols.sixteens[place / 2][block];
      const int value =
          std::clamp<int>(place % 2 == 0 ? pair.first : pair.second, -kMaxHaarValue, kMaxHaarValue);
      const int at = kHaarOrder[place];
      scratch[block][at] = value * step * weights[at] >> 4;
    }
  }
  if (part.mode == Mode::kHaar8) {
    join_blocks(part, symbols.gains.data(), false, [&](uint32_t first, uint32_t second, int at) {
      haar_butterfly(scratch[first][at], scratch[second][at]);
    });
  }
  for (uint32_t block = 0; block < part.blocks(); ++block) {
    const int spacing = 256 * symbols.gains[block];
    out[block] = Selectors::of_pattern(kEvenBits, wide);
    if (spacing == 0) continue;
    out[block] = {};
    inverse_haar(scratch[block]);
    for (int texel = 0; texel < 16; ++texel) {
      const int height = scratch[block][texel] * top + spacing * (top + 1) / 2;
      out[block].set(texel, std::clamp(height / spacing, 0, top), wide);
    }
  }
}

Status reconstruct_exact(const Part& part, const Symbols& symbols, const DecodeModel& model,
                         const PartOutput& out) {
  struct Block {
    Endpoints ends;
    bool swapped = false;
    int endpoint_distance = 0;
    int selector_distance = 0;
  };
  std::vector<Block> blocks(part.blocks());
  std::vector<Selectors> selectors(part.blocks());
  SelectorDictionary dictionary(part, symbols, model, selectors.data());
  for (uint32_t index = 0; index < part.blocks(); ++index) {
    Block& block = blocks[index];
    const Block above = index < part.columns ? Block{} : blocks[index - part.columns];
    const Pair link = symbols.endpoint_links[index];
    if (link == kNew || link == kNewSwapped) {
      const Endpoints predicted =
          index > 0 && index < part.columns ? blocks[index - 1].ends : above.ends;
      block.ends = {corrected(predicted.low, symbols, index, false, part.kind),
                    corrected(predicted.high, symbols, index, true, part.kind)};
      block.swapped = link == kNewSwapped;
    } else {
      const int distance =
          link == kAsAbove ? above.endpoint_distance : link_distance(link, part.columns);
      if (link.first >= 0 || distance <= 0 || distance > static_cast<int>(index)) {
        return index_out_of_range();
      }
      block = {blocks[index - distance].ends, blocks[index - distance].swapped, distance};
    }

    const Pair symbol = symbols.patterns[index];
    if (symbol.first < 0) {
      block.selector_distance = symbol == kAsEndpoints ? block.endpoint_distance
                                : symbol == kAsAbove   ? above.selector_distance
                                                       : link_distance(symbol, part.columns);
    }
    if (!dictionary.resolve(index, block.selector_distance)) return index_out_of_range();
    store_le(out.at(index % part.columns, index / part.columns),
             pack_ramp(part.kind == PartKind::kBc4, block.ends, block.swapped, selectors[index]));
  }
  return {};
}

}  // namespace mipstream::gst

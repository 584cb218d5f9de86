#include <bit>
#include <cmath>
#include <cstdio>
#include <unordered_map>

#include "bench/train_gst/training.h"
#include "common/blocks/blocks.h"
#include "common/entropy/training.h"
#include "common/gst/encoder/planner.h"

namespace mipstream::gst::training {
namespace {

using entropy::Histogram;

constexpr int kLossyRounds = 6;
constexpr int kExactRounds = 4;

// Counts each table's pairs, on top of a weak guess that keeps unseen ones affordable.
class Tally final : public PairChannel {
 public:
  explicit Tally(std::vector<Histogram> guesses)
      : guesses_(std::move(guesses)), counts_(guesses_.size()) {}

  void transfer(const uint8_t* contexts, Pair* pairs, size_t count) override {
    for (size_t at = 0; at < count; ++at)
      counts_[contexts[at]][std::bit_cast<uint32_t>(pairs[at])] += weight;
  }

  // Starts the counts afresh.
  std::vector<entropy::Cell> fit() {
    std::vector<entropy::Cell> cells;
    for (size_t table = 0; table < guesses_.size(); ++table) {
      Histogram histogram = guesses_[table];
      for (const auto& [bits, count] : std::exchange(counts_[table], {})) {
        const auto pair = std::bit_cast<Pair>(bits);
        histogram[{pair.first, pair.second}] += count;
      }
      const std::vector<entropy::Cell> fitted = entropy::fit_table(histogram);
      cells.insert(cells.end(), fitted.begin(), fitted.end());
    }
    return cells;
  }

  double weight = 1;

 private:
  std::vector<Histogram> guesses_;
  std::vector<std::unordered_map<uint32_t, double>> counts_;
};

Histogram scaled_to(Histogram histogram, double weight) {
  double total = 0;
  for (const auto& entry : histogram) total += entry.second;
  for (auto& entry : histogram) entry.second *= weight / total;
  return histogram;
}

// Falls away from (centre, centre) with a heavy tail, within the given range.
Histogram bump(double centre, double scale, int least, int most) {
  Histogram histogram;
  const int reach = std::min(static_cast<int>(centre + 8 * scale) + 2, most);
  for (int first = std::max(least, -reach); first <= reach; ++first) {
    for (int second = std::max(least, -reach); second <= reach; ++second) {
      histogram[{first, second}] =
          std::pow(1 + std::hypot(first - centre, second - centre) / (4 * scale), -7);
    }
  }
  return scaled_to(histogram, 300);
}

void guess_growing(std::vector<Histogram>& tables, Family family, double first, double last) {
  for (int index = 0; index < family.count; ++index) {
    tables[family[index]] =
        bump(0, first * std::pow(last / first, index / (family.count - 1.0)), -64, 63);
  }
}

void guess_literals(std::vector<Histogram>& tables, int first) {
  for (int index = 0; index < kLiteralTableCount; ++index) {
    tables[first + index] = bump(0, 100, 0, index < kNarrowLiteralTables ? 3 : 7);
  }
}

// Trained patterns by rank, if `trained` is above zero, and links by nearness.
Histogram guess_links(double trained, double fresh) {
  Histogram histogram;
  for (uint32_t rank = 0; rank < kPatternCount && trained > 0; ++rank) {
    const Pair symbol = pattern_symbol(rank);
    histogram[{symbol.first, symbol.second}] = trained / (rank + 300) / 4.7;
  }
  for (int up = 0; up < 64; ++up) {
    for (int across = -63; across < 64; ++across) {
      histogram[{-1 - up, across}] = 0.02 / (1 + up * up + across * across);
    }
  }
  histogram[{kNew.first, kNew.second}] = fresh;
  return scaled_to(histogram, 3000);
}

std::vector<Histogram> lossy_guesses() {
  std::vector<Histogram> tables(kLossyTableCount);
  tables[kZeroTable[0]][{0, 0}] = 1;
  guess_literals(tables, kLiteralTables[0]);
  for (int index = 0; index < kGainTables.count; ++index) {
    const double mean = index == 16 ? 2 : index * (0.3 + index * index * 0.004);
    tables[kGainTables[index]] = bump(mean, 0.5 + mean / 2, 0, 127);
  }
  guess_growing(tables, kTiltTables, 0.07, 5);
  for (int index = 0; index < kPatternTables.count; ++index) {
    tables[kPatternTables[index]] = guess_links(1, 0.001 * std::pow(2, index));
  }
  guess_growing(tables, kLumaTables, 0.07, 14);
  guess_growing(tables, kChromaTables, 0.07, 8);
  for (int first = kHaarTables.first; first < kHaarTables.end(); first += kHaarClasses) {
    guess_growing(tables, {first, kHaarClasses}, 0.2, 1.5);
  }
  return tables;
}

std::vector<Histogram> exact_guesses() {
  std::vector<Histogram> tables(kExactTableCount);
  tables[kZeroTable[0]][{0, 0}] = 1;
  for (int variant = 0; variant < kExactVariants; ++variant) {
    guess_literals(tables, kExactLiteralTables[variant * kLiteralTableCount]);
  }
  for (int table = kEndpointLinkTables.first; table < kSelectorLinkTables.end(); ++table) {
    const bool selectors = table >= kSelectorLinkTables.first;
    tables[table] = guess_links(selectors ? 0.1 : 0, 0.5);
    for (const Pair link : {selectors ? kAsEndpoints : kNewSwapped, kAsAbove, kLeft, kAbove}) {
      tables[table][{link.first, link.second}] += 100;
    }
  }
  guess_growing(tables, kGreenTables, 0.4, 8);
  guess_growing(tables, kRedBlueTables, 0.3, 4);
  guess_growing(tables, kValueTables, 0.6, 30);
  return tables;
}

// Plans each part of the tile, tallies it, and returns the cost in bits.
double tally_tile(Planner& planner, ImageView source, const EncodeSettings& settings, Modes modes,
                  Tally& tally) {
  double cost = 0;
  for (size_t index = 0; index < parts_of(settings.format).size(); ++index) {
    Plan& plan = planner.plan(source, index, settings, modes);
    transfer_symbols(plan.part, plan.symbols, tally);
    cost += planner.cost();
  }
  return cost;
}

}  // namespace

std::vector<entropy::Cell> train_lossy_tables(std::span<const Sample> samples,
                                              std::span<const uint32_t> patterns) {
  Tally tally(lossy_guesses());
  std::vector<entropy::Cell> cells = tally.fit();
  for (int round = 0; round < kLossyRounds; ++round) {
    const EncodeModel model({patterns, cells, {}});
    Planner planner(model);
    double cost = 0;
    for (size_t index = 0; index < samples.size(); ++index) {
      const Sample& sample = samples[index];
      const EncodeSettings settings = {
          .format = sample.format, .quality = sample.quality, .tuning = Tuning::kPsnr, .effort = 3};
      tally.weight = 1;
      cost += tally_tile(planner, sample.texels.view(), settings, Modes::kDictionary, tally);
      if (index % 3 != 0) continue;
      // The Haar modes need counts of their own, and should not sway the shared tables.
      tally.weight = 0.25;
      tally_tile(planner, sample.texels.view(), settings,
                 index % 2 == 0 ? Modes::kHaar4 : Modes::kHaar8, tally);
    }
    std::fprintf(stderr, "lossy tables, round %d: %.0f bits a tile, error included\n", round,
                 cost / samples.size());
    cells = tally.fit();
  }
  return cells;
}

std::vector<entropy::Cell> train_exact_tables(std::span<const Sample> samples, TrainedData lossy) {
  std::vector<Image> tiles;
  for (const Sample& sample : samples) {
    // Assets come from careful encoders and from hasty ones, and some of the tiles go to BC4.
    const Format format =
        tiles.size() % 4 == 3 && sample.format == Format::kBc1 ? Format::kBc4 : sample.format;
    Image& blocks = tiles.emplace_back(sample.texels.width, sample.texels.height, format);
    if (!encode_blocks(sample.texels.view(), blocks.mutable_view(), tiles.size() % 6).ok())
      tiles.pop_back();
  }
  Tally tally(exact_guesses());
  std::vector<entropy::Cell> cells = tally.fit();
  for (int round = 0; round < kExactRounds; ++round) {
    const EncodeModel model({lossy.patterns, lossy.lossy_cells, cells});
    Planner planner(model);
    double cost = 0;
    for (const Image& tile : tiles) {
      const EncodeSettings settings = {.format = tile.format, .lossless = true};
      for (size_t index = 0; index < parts_of(tile.format).size(); ++index) {
        Plan& plan = planner.plan(tile.view(), index, settings, Modes::kAll);
        const double bits = planner.cost();
        // The variants start alike, and part ways by taking the plain tiles and the busy ones.
        if (round == 0) plan.part.variant = bits < 42 * plan.part.blocks() ? 1 : 0;
        transfer_symbols(plan.part, plan.symbols, tally);
        cost += bits;
      }
    }
    std::fprintf(stderr, "exact tables, round %d: %.0f bits a tile\n", round, cost / tiles.size());
    cells = tally.fit();
  }
  return cells;
}

}  // namespace mipstream::gst::training

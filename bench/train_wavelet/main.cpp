// Trains the wavelet codec's tables, and prints common/wavelet/trained_model.inc.
//
// The encoder's choices do not depend on the tables, so one run is enough.
#include <cstdio>
#include <filesystem>
#include <numeric>
#include <unordered_map>

#include "bench/train_wavelet/clustering.h"
#include "common/entropy/training.h"
#include "common/mips/downsample.h"
#include "common/wavelet/encoder.h"
#include "common/wavelet/model.h"
#include "server/sources/images.h"

namespace mipstream::train {
namespace {

using wavelet::kFixedTables;
using wavelet::kSets;
using wavelet::kSetSize;

// More tables save almost no bytes, and crowd the decoder's cache.
constexpr uint32_t kPairTables = 56;
constexpr uint32_t kPairEntries = kSets * kSetSize;
// Of a large image, only the middle counts.
constexpr uint32_t kMaxSide = 768;

// The weight of each entry << 32 | pair.
using Observations = std::unordered_map<uint64_t, double>;

Status code_chain(TileEncoder& encoder, const std::vector<Image>& chain) {
  const Pyramid pyramid({chain[0].width, chain[0].height});
  Image above;
  for (uint32_t level = pyramid.levels(); level-- > 0;) {
    Image decoded(chain[level].width, chain[level].height);
    const auto window = [&](auto view, const TileId& tile) {
      const TileRect rect = pyramid.rect(tile);
      return view.window(rect.x, rect.y, rect.width, rect.height);
    };
    const Extent grid = pyramid.grid(level);
    for (uint32_t index = 0; index < grid.area(); ++index) {
      const TileId tile = {.level = level,
                           .y = static_cast<uint32_t>(index / grid.width),
                           .x = static_cast<uint32_t>(index % grid.width)};
      ParentTile parent;
      // One tile in eight is a key chunk, so that those are served too.
      if (level + 1 < pyramid.levels() && index % 8 != 5) {
        const ParentLink link = pyramid.parent(tile);
        parent = {window(above.view(), link.tile), link.x, link.y};
      }
      MIPSTREAM_TRY(encoder.encode(window(chain[level].view(), tile), level, parent,
                                   window(decoded.mutable_view(), tile)));
    }
    above = std::move(decoded);
  }
  return {};
}

// Each run weighs about as one over its size, since sizes are compared by their geometric mean.
Status observe_run(const std::vector<Image>& chain, const EncodeSettings& settings,
                   Observations& all) {
  Observations run;
  double size = 2000;
  const auto encoder =
      wavelet::make_observed_encoder(settings, [&](uint32_t entry, entropy::Pair pair) {
        ++run[uint64_t{entry} << 32 | std::bit_cast<uint32_t>(pair)];
        size += std::bit_width<uint32_t>(std::abs(pair.first)) +
                std::bit_width<uint32_t>(std::abs(pair.second));
      });
  MIPSTREAM_TRY(code_chain(*encoder, chain));
  for (const auto& [key, count] : run) all[key] += count / size;
  return {};
}

Status observe_image(const std::filesystem::path& path, Observations& all) {
  MIPSTREAM_ASSIGN(const Image image, sources::load_image(path));
  const uint32_t width = std::min(image.width, kMaxSide);
  const uint32_t height = std::min(image.height, kMaxSide);
  const std::vector<Image> chain = mip_chain(Image(
      image.view().window((image.width - width) / 2, (image.height - height) / 2, width, height)));
  for (const float quality : {35, 50, 62, 75, 92}) {
    MIPSTREAM_TRY(observe_run(chain, {.quality = quality, .tuning = Tuning::kPsnr}, all));
  }
  for (const float quality : {35, 55, 70})
    MIPSTREAM_TRY(observe_run(chain, {.quality = quality}, all));
  return observe_run(chain, {.lossless = true}, all);
}

// Calls visit(entry, pair, weight). Coefficients count with both signs, which are equally likely.
template <typename Visit>
void for_each_observation(const Observations& all, const Visit& visit) {
  for (const auto& [key, weight] : all) {
    const auto entry = static_cast<uint32_t>(key >> 32);
    const auto pair = std::bit_cast<entropy::Pair>(static_cast<uint32_t>(key));
    visit(entry, pair, weight);
    if (entry < kPairEntries)
      visit(entry, {static_cast<int16_t>(-pair.first), static_cast<int16_t>(-pair.second)}, weight);
  }
}

// Lends each entry a little of what other sets saw at the same mix, so that a rare or unseen entry
// gets a sensible table.
void smooth(std::vector<Signature>& signatures) {
  constexpr double kLoan = 1e-3;
  for (uint32_t bin = 0; bin < kSetSize; ++bin) {
    Signature pooled = {};
    for (uint32_t set = 0; set < kSets; ++set)
      std::ranges::transform(pooled, signatures[set * kSetSize + bin], pooled.begin(), std::plus());
    const double total = std::accumulate(pooled.begin(), pooled.end(), 0.0);
    for (uint32_t set = 0; total > 0 && set < kSets; ++set) {
      for (size_t index = 0; index < pooled.size(); ++index)
        signatures[set * kSetSize + bin][index] += kLoan * pooled[index] / total;
    }
  }
}

void print_model(const Observations& all, const std::string& names) {
  std::vector<Signature> signatures(kPairEntries);
  for_each_observation(all, [&](uint32_t entry, entropy::Pair pair, double weight) {
    if (entry < kPairEntries) signatures[entry][signature_index(pair)] += weight;
  });
  smooth(signatures);
  const std::vector<uint32_t> groups = cluster(signatures, kPairTables);

  std::vector<entropy::Histogram> histograms(kFixedTables + kPairTables);
  for (uint32_t table = 0; table < wavelet::kFlagTables; ++table) {
    for (int flags = 0; flags < 16; ++flags) histograms[table][{flags, 0}] = 1e-4;
  }
  for_each_observation(all, [&](uint32_t entry, entropy::Pair pair, double weight) {
    histograms[entry < kPairEntries ? kFixedTables + groups[entry] : entry - kPairEntries]
              [{pair.first, pair.second}] += weight;
  });

  std::printf(
      "// Written by mipstream-train-wavelet. These tables are part of the format.\n// Trained "
      "on:\n%s\n",
      names.c_str());
  std::printf("constexpr entropy::Cell kTrainedCells[] = {\n");
  for (const entropy::Histogram& histogram : histograms)
    std::printf("%s", entropy::format_cells(entropy::fit_table(histogram)).c_str());
  std::printf("};\n\nconstexpr uint8_t kTrainedSets[] = {\n");
  for (uint32_t entry = 0; entry < kPairEntries; ++entry) {
    std::printf("%u,%s", kFixedTables + groups[entry], (entry + 1) % kSetSize == 0 ? "\n" : "");
  }
  std::printf("};\n");
}

int run(std::span<char*> paths) {
  if (paths.empty() || paths[0][0] == '-') {
    std::fprintf(stderr,
                 "usage: mipstream-train-wavelet IMAGE... > common/wavelet/trained_model.inc\n");
    return 2;
  }
  Observations all;
  std::string names;
  for (const std::filesystem::path path : paths) {
    if (const Status status = observe_image(path, all); !status.ok()) {
      std::fprintf(stderr, "mipstream-train-wavelet: %s\n", status.error().message.c_str());
      return 1;
    }
    names += "//   " + path.filename().string() + "\n";
  }
  print_model(all, names);
  return 0;
}

}  // namespace
}  // namespace mipstream::train

// NOLINTNEXTLINE(bugprone-exception-escape): only a failed allocation throws
int main(int argc, char** argv) { return mipstream::train::run({argv + 1, argv + argc}); }

// Trains the patterns and entropy tables of the GST format from images.
#include <algorithm>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <random>

#include "bench/train_gst/training.h"
#include "common/core/limits.h"
#include "common/entropy/training.h"
#include "common/mips/downsample.h"
#include "server/sources/images.h"

namespace mipstream::gst::training {
namespace {

constexpr size_t kTilesPerImage = 7;

// So that large images do not outweigh small ones, each gives the same number of tiles.
void add_samples(Image image, std::mt19937& random, std::vector<Sample>& samples) {
  const bool opaque = is_opaque(image.view());
  const std::vector<Image> levels = mip_chain(std::move(image));
  std::vector<ImageView> tiles;
  for (const Image& level : levels) {
    for (uint32_t y = 0; y < level.height && level.width > kTailSize; y += kTileSize) {
      for (uint32_t x = 0; x < level.width; x += kTileSize) {
        tiles.push_back(level.view().window(x, y, std::min(kTileSize, level.width - x),
                                            std::min(kTileSize, level.height - y)));
      }
    }
  }
  for (size_t count = 0; count < kTilesPerImage && !tiles.empty(); ++count) {
    const auto tile = tiles.begin() + random() % tiles.size();
    const Format format = count == 0 ? Format::kBc4 : opaque ? Format::kBc1 : Format::kBc3;
    // Mostly the qualities in common use, and some finer ones for the tables of large values.
    const float quality = count == 1 ? 62 + random() % 30 : 28 + random() % 40;
    samples.push_back({Image(*tile), format, quality});
    tiles.erase(tile);
  }
}

std::string format_patterns(std::span<const uint32_t> patterns) {
  std::string text;
  for (size_t index = 0; index < patterns.size(); ++index) {
    std::array<char, 16> number;
    std::snprintf(number.data(), number.size(), "0x%08X,", patterns[index]);
    text += number.data();
    if (index % 9 == 8 || index + 1 == patterns.size()) text += '\n';
  }
  return text;
}

Status train(const std::filesystem::path& folder, std::span<char*> images, bool keep_patterns) {
  std::string heading =
      "// Written by mipstream-train-gst. This is part of the format.\n// Trained on:\n";
  std::mt19937 random(1);
  std::vector<Sample> samples;
  for (const std::filesystem::path path : images) {
    MIPSTREAM_ASSIGN(Image image, sources::load_image(path));
    add_samples(std::move(image), random, samples);
    heading += "//   " + path.filename().string() + "\n";
  }
  const auto save = [&](const char* name, const std::string& text) -> Status {
    if (std::ofstream(folder / name) << heading << text << std::flush) return {};
    return Error{ErrorCode::kIo, (folder / name).string() + ": cannot be written"};
  };

  const std::span<const uint32_t> built_in = built_in_data().patterns;
  const std::vector<uint32_t> patterns =
      keep_patterns ? std::vector(built_in.begin(), built_in.end()) : train_patterns(samples);
  const std::vector<entropy::Cell> lossy = train_lossy_tables(samples, patterns);
  const std::vector<entropy::Cell> exact = train_exact_tables(samples, {patterns, lossy, {}});
  if (!keep_patterns) MIPSTREAM_TRY(save("patterns.inc", format_patterns(patterns)));
  MIPSTREAM_TRY(save("lossy_tables.inc", entropy::format_cells(lossy)));
  return save("exact_tables.inc", entropy::format_cells(exact));
}

}  // namespace
}  // namespace mipstream::gst::training

int main(int argc, char** argv) {
  std::span<char*> arguments(argv + 1, argc - 1);
  const bool keep_patterns =
      !arguments.empty() && std::string_view(arguments[0]) == "--keep-patterns";
  arguments = arguments.subspan(keep_patterns ? 1 : 0);
  if (arguments.size() < 2) {
    std::fputs("usage: mipstream-train-gst [--keep-patterns] common/gst/trained IMAGE...\n",
               stderr);
    return 2;
  }
  const mipstream::Status status =
      mipstream::gst::training::train(arguments[0], arguments.subspan(1), keep_patterns);
  if (!status.ok()) std::fprintf(stderr, "%s\n", status.error().message.c_str());
  return status.ok() ? 0 : 1;
}

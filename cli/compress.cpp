#include <atomic>

#include "cli/command.h"
#include "cli/output_file.h"
#include "cli/progress.h"
#include "common/blocks/blocks.h"
#include "common/core/parallel.h"
#include "common/files/dds.h"
#include "common/files/ktx2.h"
#include "server/transcode/tile_source.h"

namespace mipstream::cli {
namespace {

std::vector<TileId> all_tiles(const Pyramid& pyramid) {
  std::vector<TileId> tiles;
  for (uint32_t level = 0; level < pyramid.levels(); ++level) {
    for (uint32_t y = 0; y < pyramid.grid(level).height; ++y) {
      for (uint32_t x = 0; x < pyramid.grid(level).width; ++x)
        tiles.push_back({.level = level, .y = y, .x = x});
    }
  }
  return tiles;
}

class CompressCommand final : public Command {
 public:
  Usage usage() override {
    std::vector<std::string> formats;
    for (const FormatTraits& format : all_formats()) formats.emplace_back(format.name);
    return {"compress",
            "Write an image and its mips as GPU blocks, in a DDS or KTX2 file",
            {{"IN", &input_, "A PNG, JPEG, WebP, TIFF or DDS file"},
             {"OUT", &output_, "The .dds or .ktx2 file to write"},
             {"--format", &format_, "The blocks to make (required)", "F", {}, formats},
             effort_argument(&effort_),
             threads_argument(&threads_)},
            {"mipstream compress wall.png wall.dds --format bc1",
             "mipstream compress wall.png wall.ktx2 --format etc1 --effort 9"}};
  }

  Status check() override {
    if (format_.empty()) return Error{ErrorCode::kInvalidArgument, "--format is required"};
    std::string extension = std::filesystem::path(output_).extension();
    for (char& letter : extension)
      letter = static_cast<char>(std::tolower(static_cast<uint8_t>(letter)));
    write_ = extension == ".dds" ? write_dds : extension == ".ktx2" ? write_ktx2 : nullptr;
    if (write_ != nullptr) return {};
    return Error{ErrorCode::kInvalidArgument, output_ + ": the output must end in .dds or .ktx2"};
  }

  Status run() override {
    const Result<sources::File> file = sources::File::open(input_);
    if (!file.ok()) return file.error().in(input_);
    MIPSTREAM_ASSIGN(const auto output, OutputFile::create(output_, input_));
    const Result<Bytes> bytes = compress(*file);
    if (!bytes.ok()) return bytes.error().in(input_);
    MIPSTREAM_TRY(output->write(*bytes));
    return output->commit();
  }

 private:
  Result<Bytes> compress(const sources::File& file) const {
    MIPSTREAM_ASSIGN(const auto source, transcode::load_source(file));
    MIPSTREAM_TRY(file.check_unchanged());
    const transcode::SourceFacts& facts = source->facts();
    if (facts.faces != 1)
      return Error{ErrorCode::kUnsupported, "compress takes 2D textures, and this is a cube map"};
    const Format format = *format_named(format_);
    if (facts.has_alpha && (format == Format::kBc1 || format == Format::kEtc1)) {
      std::fprintf(stderr, "%s: %s drops the alpha channel; bc3 and bc7 keep it\n", input_.c_str(),
                   format_.c_str());
    }
    const Pyramid pyramid = facts.pyramid();
    std::vector<Image> levels;
    for (uint32_t level = 0; level < pyramid.levels(); ++level) {
      levels.emplace_back(pyramid.extent(level).width, pyramid.extent(level).height, format);
    }

    const std::vector<TileId> tiles = all_tiles(pyramid);
    ProgressBar bar("compressing");
    std::atomic<size_t> done = 0;
    MIPSTREAM_TRY(parallel_for(tiles.size(), threads_, [&](size_t index, unsigned) -> Status {
      Bytes buffer;
      MIPSTREAM_ASSIGN(const ImageView texels, source->tile(tiles[index], buffer));
      const TileRect rect = pyramid.rect(tiles[index]);
      bar.update(static_cast<double>(done++) / tiles.size());
      return encode_blocks(
          texels,
          levels[tiles[index].level].mutable_view().window(rect.x, rect.y, rect.width, rect.height),
          effort_);
    }));
    return write_(views_of(levels), facts.srgb);
  }

  std::string input_;
  std::string output_;
  std::string format_;
  int effort_ = kDefaultBlockEffort;
  unsigned threads_ = 0;
  decltype(&write_dds) write_ = nullptr;
};

const bool kRegistered = register_command<CompressCommand>();

}  // namespace
}  // namespace mipstream::cli

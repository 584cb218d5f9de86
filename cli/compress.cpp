#include <atomic>

#include "cli/command.h"
#include "cli/progress.h"
#include "common/blocks/blocks.h"
#include "common/core/parallel.h"
#include "common/files/dds.h"
#include "common/files/ktx2.h"
#include "common/output/output_file.h"
#include "server/transcode/tile_source.h"

namespace mipstream::cli {
namespace {

std::vector<TileId> all_tiles(const transcode::SourceFacts& facts) {
  const Pyramid pyramid = facts.pyramid();
  std::vector<TileId> tiles;
  for (uint32_t image = 0; image < facts.images(); ++image) {
    for (uint32_t level = 0; level < pyramid.levels(); ++level) {
      const Extent grid = pyramid.grid(level);
      for (uint32_t y = 0; y < grid.height; ++y) {
        for (uint32_t x = 0; x < grid.width; ++x) {
          tiles.push_back({image / facts.faces, image % facts.faces, level, y, x});
        }
      }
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
            {{"IN", &input_, "Any image or texture that encode reads"},
             {"OUT", &output_, "The .dds or .ktx2 file to write"},
             {"--format", &format_, "The blocks to make (required)", "F", {}, formats},
             {"--role",
              &role_,
              "How mips are filtered, and whether the file is sRGB; by default as for encode",
              "R",
              {},
              {kRoleNames.begin(), kRoleNames.end()}},
             effort_argument(&effort_),
             threads_argument(&threads_)},
            {"mipstream compress wall.png wall.dds --format bc1",
             "mipstream compress wall.png wall.ktx2 --format etc2 --effort 9",
             "mipstream compress sky.exr sky.dds --format bc6h"}};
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
    const Result<sources::File> file = sources::open_source(input_);
    if (!file.ok()) return file.error().in(input_);
    MIPSTREAM_ASSIGN(const auto output, OutputFile::create(output_, input_));
    const Result<Bytes> bytes = compress(*file);
    if (!bytes.ok()) return bytes.error().in(input_);
    MIPSTREAM_TRY(output->write(*bytes));
    return output->commit();
  }

 private:
  Result<Bytes> compress(const sources::File& file) const {
    MIPSTREAM_ASSIGN(const auto source,
                     transcode::load_source(file, {.meaning = meaning_of(file),
                                                   .precision = transcode::Precision::kExact}));
    MIPSTREAM_TRY(file.check_unchanged());
    const transcode::SourceFacts& facts = source->facts();
    const Format format = variant_for(*format_named(format_), facts.has_alpha);
    const TextureShape shape = {facts.layers, facts.faces};
    if (write_ == write_dds) MIPSTREAM_TRY(check_dds_holds(format, shape));
    warn_of_losses(facts, format);
    const Pyramid pyramid = facts.pyramid();
    std::vector<std::vector<Image>> chains(facts.images());
    for (std::vector<Image>& chain : chains) {
      for (uint32_t level = 0; level < pyramid.levels(); ++level) {
        chain.emplace_back(pyramid.extent(level).width, pyramid.extent(level).height, format);
      }
    }

    const auto srgb_in = [&](Format to) {
      return is_srgb_in(to, facts.format, facts.role, facts.srgb);
    };
    const std::vector<TileId> tiles = all_tiles(facts);
    ProgressBar bar("compressing");
    std::atomic<size_t> done = 0;
    MIPSTREAM_TRY(parallel_for(tiles.size(), threads_, [&](size_t index, unsigned) -> Status {
      const TileId& tile = tiles[index];
      Bytes buffer;
      MIPSTREAM_ASSIGN(const ImageView texels, source->tile(tile, buffer));
      const TileRect rect = pyramid.rect(tile);
      const MutableImageView level = chains[facts.image_of(tile)][tile.level].mutable_view();
      bar.update(static_cast<double>(done++) / tiles.size());
      return encode_blocks(texels, level.window(rect.x, rect.y, rect.width, rect.height), effort_,
                           srgb_in(Format::kRgba8));
    }));
    return write_(views_of(chains), srgb_in(format), shape);
  }

  transcode::Meaning meaning_of(const sources::File& file) const {
    transcode::Meaning meaning = transcode::infer_meaning(
        {.role = role_named(role_), .role_origin = RoleOrigin::kFlag}, {}, file.material(), input_);
    // GPUs read one or two channels as linear, so their mips must not be filtered as colour.
    if (!meaning.role && traits(*format_named(format_)).channels <= 2) meaning.role = Role::kData;
    return meaning;
  }

  void warn_of_losses(const transcode::SourceFacts& facts, Format format) const {
    const bool is_hdr = facts.format == Format::kRgba16f;
    if (facts.has_alpha && traits(format).channels == 3) {
      std::fprintf(stderr, "%s: %s drops the alpha channel; %s it\n", input_.c_str(),
                   format_.c_str(), is_hdr ? "rgba16f keeps" : "bc3, bc7, etc2 and astc keep");
    }
    if (is_hdr && texels_of(format) != Format::kRgba16f) {
      std::fprintf(stderr, "%s: %s clamps HDR values to 1; bc6h and rgba16f keep them\n",
                   input_.c_str(), format_.c_str());
    }
  }

  std::string input_;
  std::string output_;
  std::string format_;
  std::string role_;
  int effort_ = kDefaultBlockEffort;
  unsigned threads_ = 0;
  decltype(&write_dds) write_ = nullptr;
};

const bool kRegistered = register_command<CompressCommand>();

}  // namespace
}  // namespace mipstream::cli

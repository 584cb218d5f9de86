#include "server/transcode/encode.h"

#include <cstdio>

#include "cli/command.h"
#include "cli/output_file.h"
#include "cli/progress.h"
#include "common/codecs/codecs.h"

namespace mipstream::cli {
namespace {

template <typename Traits>
std::vector<std::string> names_of(std::span<const Traits> table) {
  std::vector<std::string> names;
  for (const Traits& row : table) names.emplace_back(row.name);
  return names;
}

class EncodeCommand final : public Command {
 public:
  Usage usage() override {
    return {
        "encode",
        "Encode an image and its mips as a .mstx stream",
        {{"IN", &input_, "A PNG, JPEG, WebP, TIFF or DDS file"},
         {"OUT", &output_, "The .mstx file to write"},
         {"--codec", &codec_, "The stream codec", "C", {}, names_of(all_codecs())},
         {"--role", &role_, "What the texels mean", "R"},
         {"--quality", &quality_, "Higher is larger and better", "Q", {{1, 100}}},
         {"--psnr",
          &options_.psnr,
          "The smallest stream whose level 0 reaches this RGB PSNR",
          "DB",
          {{1, 200}},
          {},
          {"--quality"}},
         {"--bpp",
          &options_.bits_per_texel,
          "At most this many bits of file for each level-0 texel",
          "N",
          {{0.0001, 10000}},
          {},
          {"--quality", "--psnr"}},
         {"--lossless",
          &options_.settings.lossless,
          "Keep every texel; with gst, a DDS file's blocks",
          "",
          {},
          {},
          {"--quality", "--psnr", "--bpp"}},
         {"--format", &format_, "The blocks that gst sends; by default bc1, or bc3 with alpha",
          "F"},
         effort_argument(&options_.settings.effort),
         threads_argument(&options_.pass.threads)},
        {"mipstream encode photo.png photo.mstx", "mipstream encode photo.png photo.mstx --psnr 38",
         "mipstream encode wall.png wall.mstx --codec gst --format bc1 --bpp 2",
         "mipstream encode wall.dds wall.mstx --codec gst --lossless"}};
  }

  Status check() override {
    EncodeSettings& settings = options_.settings;
    settings.codec = *codec_named(codec_);
    settings.quality = static_cast<float>(quality_);
    const std::optional<Role> role = role_named(role_);
    if (!role)
      return Error{ErrorCode::kInvalidArgument, "--role: '" + role_ + "' is not supported"};
    settings.role = *role;
    if (format_.empty()) return {};
    std::string offered;
    for (const Format format : traits(settings.codec).formats) {
      offered.append(offered.empty() ? "" : ", ").append(traits(format).name);
      if (traits(format).name != format_) continue;
      settings.format = format;
      return {};
    }
    return Error{ErrorCode::kInvalidArgument,
                 "--format: the " + codec_ + " codec sends " + offered + ", not " + format_};
  }

  Status run() override {
    const Result<sources::File> file = sources::File::open(input_);
    if (!file.ok()) return file.error().in(input_);
    MIPSTREAM_ASSIGN(const auto output, OutputFile::create(output_, input_));
    const Result<transcode::CodedTexture> coded = encode(*file);
    if (!coded.ok()) return coded.error().in(input_);
    MIPSTREAM_TRY(coded->write([&](ByteSpan bytes) { return output->write(bytes); }));
    MIPSTREAM_TRY(output->commit());
    summarise(*coded);
    return {};
  }

 private:
  Result<transcode::CodedTexture> encode(const sources::File& file) {
    constexpr double kReadingShare = 0.4;
    ProgressBar bar("encoding");
    const auto stage = [&bar](double start, double share) {
      return [&bar, start, share](double part) {
        bar.update(start + share * part);
        return Status();
      };
    };
    transcode::LoadOptions loading;
    loading.keep_blocks = transcode::passes_blocks_through(options_.settings);
    loading.progress = stage(0, kReadingShare);
    MIPSTREAM_ASSIGN(const auto source, transcode::load_source(file, loading));
    MIPSTREAM_TRY(file.check_unchanged());
    transcode::EncodeOptions options = options_;
    options.pass.progress = stage(kReadingShare, 1 - kReadingShare);
    return transcode::encode_texture(*source, options);
  }

  // On standard error, since the output itself may be standard output.
  void summarise(const transcode::CodedTexture& coded) const {
    const TextureInfo& texture = coded.texture();
    std::fprintf(stderr, "%s: %s bytes, %.3f bits a texel, ", output_.c_str(),
                 std::to_string(coded.file_size()).c_str(),
                 8.0 * coded.file_size() / (texture.extent.area() * texture.faces));
    if (texture.lossless) {
      std::fputs("lossless\n", stderr);
    } else if (coded.psnr()) {
      std::fprintf(stderr, "%.3f dB\n", *coded.psnr());
    } else {
      std::fprintf(stderr, "quality %.4g\n", texture.quality);
    }
  }

  std::string input_;
  std::string output_;
  std::string codec_{traits(Codec::kWavelet).name};
  std::string role_{role_name(Role::kColor)};
  std::string format_;
  double quality_ = EncodeSettings::kDefaultQuality;
  transcode::EncodeOptions options_;
};

const bool kRegistered = register_command<EncodeCommand>();

}  // namespace
}  // namespace mipstream::cli

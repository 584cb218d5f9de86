#include <cstdio>

#include "cli/command.h"
#include "cli/encode_job.h"
#include "cli/progress.h"
#include "common/codecs/codecs.h"
#include "server/library/config.h"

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
        "Encode a texture and its mips as a .mstx stream, or every texture in a folder",
        {{"IN", &input_, "An image or texture file, MODEL.glb/images/N, or a folder"},
         {"OUT", &output_, "The .mstx file to write, or for a folder another folder"},
         {"--codec", &codec_, "The stream codec", "C", {}, names_of(all_codecs())},
         {"--role",
          &role_,
          "What the texels mean; by default a rule, a glTF material or the file's name says, or "
          "else color",
          "R",
          {},
          {kRoleNames.begin(), kRoleNames.end()}},
         {"--quality", &quality_, "Higher is larger and better", "Q", {{1, 100}}},
         {"--psnr",
          &options_.psnr,
          "The smallest stream whose level 0 reaches this PSNR: of RGB, or the role's own",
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
         {"--format", &format_,
          "The blocks that gst sends, which by default suit the role; rgba16 keeps 16-bit colour",
          "F"},
         {"--wrap", &wrap_, "clamp (the default), repeat or mirror; or X,Y for each axis", "W"},
         {"--flip-y", &flip_y_, "Turn the texture upside down"},
         {"--alpha-cutoff",
          &alpha_cutoff_,
          "Mips keep the coverage that an alpha test at this value gives; 0 for plain mips",
          "A",
          {{0, 1}}},
         {"--config", &config_, "Apply the rules of this server config", "FILE"},
         {"--force", &force_, "In a folder, encode even what is current"},
         effort_argument(&options_.settings.effort),
         threads_argument(&options_.pass.threads)},
        {"mipstream encode photo.png photo.mstx", "mipstream encode photo.png photo.mstx --psnr 38",
         "mipstream encode wall.png wall.mstx --codec gst --format bc1 --bpp 2",
         "mipstream encode wall.dds wall.mstx --codec gst --lossless",
         "mipstream encode leaf.png leaf.mstx --alpha-cutoff 0.5 --wrap repeat,clamp",
         "mipstream encode assets streams --config mipstream.toml"}};
  }

  Status check() override {
    EncodeSettings& settings = options_.settings;
    settings.codec = *codec_named(codec_);
    settings.quality = static_cast<float>(quality_);
    MIPSTREAM_TRY(state_meaning());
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
    server::Config config;
    if (!config_.empty()) MIPSTREAM_TRY(server::read_config_file(config_, config));
    EncodeRequest request = {options_, meaning_, config.rules};
    std::error_code no_folder;
    if (std::filesystem::is_directory(input_, no_folder)) {
      request.skip_current = !force_;
      return encode_folder(input_, output_, request);
    }
    MIPSTREAM_ASSIGN(const std::optional<std::string> summary, encode_with_progress(request));
    // On standard error, since the output itself may be standard output.
    std::fprintf(stderr, "%s\n", summary->c_str());
    return {};
  }

 private:
  Status state_meaning() {
    meaning_ = {.role = role_named(role_), .role_origin = RoleOrigin::kFlag};
    if (flip_y_) meaning_.flip_y = true;
    if (alpha_cutoff_) meaning_.alpha_cutoff = static_cast<float>(*alpha_cutoff_);
    if (wrap_.empty()) return {};
    const size_t comma = wrap_.find(',');
    meaning_.wrap_x = wrap_named(wrap_.substr(0, comma));
    meaning_.wrap_y = wrap_named(wrap_.substr(comma == std::string::npos ? 0 : comma + 1));
    if (meaning_.wrap_x && meaning_.wrap_y) return {};
    return Error{ErrorCode::kInvalidArgument,
                 "--wrap: '" + wrap_ + "' is not clamp, repeat or mirror, or two of them as X,Y"};
  }

  Result<std::optional<std::string>> encode_with_progress(EncodeRequest request) const {
    ProgressBar bar("encoding");
    request.options.pass.progress = [&bar](double part) {
      bar.update(part);
      return Status();
    };
    const std::filesystem::path input = input_;
    return encode_file({input, output_, input.lexically_normal().generic_string()}, request);
  }

  std::string input_;
  std::string output_;
  std::string codec_{traits(Codec::kWavelet).name};
  std::string role_;
  std::string wrap_;
  bool flip_y_ = false;
  std::optional<double> alpha_cutoff_;
  std::string config_;
  bool force_ = false;
  std::string format_;
  double quality_ = EncodeSettings::kDefaultQuality;
  transcode::EncodeOptions options_;
  transcode::Meaning meaning_;
};

const bool kRegistered = register_command<EncodeCommand>();

}  // namespace
}  // namespace mipstream::cli

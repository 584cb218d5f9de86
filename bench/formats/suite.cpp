// The suite `formats`: what each block encoder loses, beside libsquish and libastcenc, and how fast
// a wavelet stream decodes to each format, as a ratio to BC7.
#include "bench/harness/suite.h"

#include <cmath>

#include "bench/formats/peers.h"
#include "bench/harness/measure.h"
#include "client/cpu/decode.h"
#include "common/blocks/blocks.h"
#include "common/core/simd.h"
#include "server/sources/images.h"
#include "server/transcode/encode.h"

namespace mipstream::bench {
namespace {

using enum Format;

constexpr int kRounds = 9;
constexpr int kFineEffort = 7;
// BC7 is first, since the others are timed against it.
constexpr std::array kFormats = {kBc7,  kBc1,      kBc3,    kBc4,     kBc5, kEtc1,
                                 kEtc2, kEtc2Rgba, kEacR11, kEacRg11, kAstc};

using Encoder = std::function<Status(const Image& texels, Image& blocks)>;

Encoder ours(int effort) {
  return [effort](const Image& texels, Image& blocks) {
    return encode_blocks(texels.view(), blocks.mutable_view(), effort);
  };
}

// Over the channels that the format keeps, but for the alpha of an opaque image. The mean of all.
Result<double> mean_psnr(const std::vector<Image>& images, Format format, const Encoder& encode) {
  std::vector<double> figures;
  for (const Image& image : images) {
    Image blocks(image.width, image.height, format);
    Image texels(image.width, image.height);
    MIPSTREAM_TRY(encode(image, blocks));
    MIPSTREAM_TRY(format == kAstc ? decode_with_libastcenc(blocks, texels)
                                  : decode_blocks(blocks.view(), texels.mutable_view()));
    const size_t channels = std::min(traits(format).channels, is_opaque(image.view()) ? 3U : 4U);
    uint64_t error = 0;
    for (size_t at = 0; at < image.bytes.size(); ++at) {
      const int gap = at % 4 < channels ? image.bytes[at] - texels.bytes[at] : 0;
      error += gap * gap;
    }
    figures.push_back(psnr(error, image.bytes.size() / 4 * channels));
  }
  return mean(figures);
}

Status add_fidelity(const std::string& set, const std::vector<Image>& images, Format format,
                    Table& table) {
  MIPSTREAM_ASSIGN(const double fast, mean_psnr(images, format, ours(0)));
  MIPSTREAM_ASSIGN(const double fine, mean_psnr(images, format, ours(kFineEffort)));
  std::string peer;
  double theirs = NAN;
  if (format == kBc1 || format == kBc3 || format == kAstc) {
    peer = format == kAstc ? "libastcenc -fast" : "libsquish";
    MIPSTREAM_ASSIGN(theirs,
                     mean_psnr(images, format,
                               format == kAstc ? encode_with_libastcenc : encode_with_libsquish));
  }
  table.add({set, std::string(traits(format).name), fast, fine, peer, theirs, fast - theirs});
  return {};
}

// Times all images together, each with all its levels, and checks the blocks against those made
// from the decoded texels.
class SpeedTrial {
 public:
  Status add(const Image& image) {
    MIPSTREAM_ASSIGN(Bytes file, transcode::encode_to_bytes(image.view()));
    MIPSTREAM_ASSIGN(client::CodedTexture coded,
                     client::read_coded_texture(files_.emplace_back(std::move(file))));
    texels_ += static_cast<double>(coded.info().pyramid().texels());
    textures_.push_back(std::move(coded));
    return {};
  }

  Status measure(const std::string& set, std::span<const Format> formats, Table& table) const {
    std::vector<Chains> outputs(formats.size());
    std::vector<Job> jobs;
    for (size_t index = 0; index < formats.size(); ++index) {
      MIPSTREAM_ASSIGN(outputs[index], allocate(formats[index]));
      jobs.emplace_back([this, &outputs, index] { return decode(outputs[index]); });
    }
    MIPSTREAM_ASSIGN(const std::vector<double> seconds, best_seconds(jobs, kRounds));
    MIPSTREAM_ASSIGN(Chains texels, allocate(kRgba8));
    MIPSTREAM_TRY(decode(texels));
    for (size_t index = 0; index < formats.size(); ++index) {
      MIPSTREAM_TRY(verify(texels, outputs[index]));
      table.add({set, current_simd_target(), std::string(traits(formats[index]).name),
                 texels_ / seconds[index] / 1e6, seconds[0] / seconds[index]});
    }
    return {};
  }

 private:
  using Chains = std::vector<std::vector<Image>>;

  Result<Chains> allocate(Format format) const {
    Chains chains;
    for (const client::CodedTexture& texture : textures_) {
      MIPSTREAM_ASSIGN(chains.emplace_back(),
                       client::allocate_levels(texture.info(), 0, texture.info().levels, format));
    }
    return chains;
  }

  Status decode(Chains& chains) const {
    for (size_t index = 0; index < textures_.size(); ++index) {
      MIPSTREAM_TRY(client::decode_levels(textures_[index], 0, chains[index], {.threads = 1}));
    }
    return {};
  }

  static Status verify(const Chains& texels, const Chains& blocks) {
    for (size_t index = 0; index < texels.size(); ++index) {
      const Image& timed = blocks[index][0];
      Image expected(timed.width, timed.height, timed.format);
      MIPSTREAM_TRY(ours(0)(texels[index][0], expected));
      if (timed != expected) {
        return Error{ErrorCode::kCorrupt,
                     "the timed " + std::string(traits(timed.format).name) + " blocks are wrong"};
      }
    }
    return {};
  }

  std::vector<Bytes> files_;
  std::vector<client::CodedTexture> textures_;
  double texels_ = 0;
};

Status measure_set(const std::string& set, const std::vector<std::filesystem::path>& files,
                   std::span<const Format> formats, Table& fidelity, Table& speed) {
  std::vector<Image> images;
  SpeedTrial trial;
  for (const std::filesystem::path& path : files) {
    MIPSTREAM_ASSIGN(images.emplace_back(), sources::load_image(path));
    MIPSTREAM_TRY(trial.add(images.back()));
  }
  for (const Format format : formats) MIPSTREAM_TRY(add_fidelity(set, images, format, fidelity));
  const std::string best = current_simd_target();
  for (const std::string& target : simd_targets()) {
    if (target != best && target != "avx2") continue;
    MIPSTREAM_TRY(select_simd_target(target));
    MIPSTREAM_TRY(trial.measure(set, formats, speed));
  }
  return select_simd_target(best);
}

Status run(const Arguments& arguments, Report& report) {
  Table& fidelity = report.table(
      "fidelity", "Mean PSNR in dB of the channels that a format keeps, at efforts 0 and 7",
      {"images", "format", "real_time", "fine", "peer", "peer_psnr", "real_time_less_peer"});
  Table& speed = report.table(
      "speed", "A wavelet stream of default quality to blocks, all levels, on one core",
      {"images", "simd", "format", "mtexels_per_second", "over_bc7"});
  MIPSTREAM_ASSIGN(const auto files, arguments.files_or(odd_kodak_images()));
  if (!arguments.files.empty()) return measure_set("given", files, kFormats, fidelity, speed);
  MIPSTREAM_TRY(measure_set("odd Kodak", files, kFormats, fidelity, speed));
  MIPSTREAM_ASSIGN(const auto clear, arguments.files_or({"game/alpha_sprite_atlas_robot.png",
                                                         "game/alpha_panel_base.png"}));
  return measure_set("with alpha", clear, std::array{kBc7, kBc3, kEtc2Rgba, kAstc}, fidelity,
                     speed);
}

const bool kRegistered = register_suite(
    {"formats",
     "The block encoders' PSNR beside their peers, and decoding speed to each format",
     {},
     run});

}  // namespace
}  // namespace mipstream::bench

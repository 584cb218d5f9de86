#include <cmath>
#include <cstdio>
#include <nlohmann/json.hpp>

#include "cli/texture_input.h"
#include "client/cpu/decode.h"
#include "common/blocks/blocks.h"
#include "common/metrics/ssim.h"
#include "common/output/output_file.h"
#include "server/sources/file_type.h"
#include "server/sources/images.h"
#include "server/transcode/reading_plan.h"

namespace mipstream::cli {
namespace {

// Level 0 of the first face of the first layer.
struct Picture {
  Image texels;
  Role role = Role::kColor;
};

Result<Picture> read_stream(const sources::File& file) {
  MIPSTREAM_ASSIGN(const Bytes bytes, file.read_up_to(0, file.size()));
  MIPSTREAM_ASSIGN(const client::CodedTexture texture, client::read_coded_texture(bytes));
  const TextureInfo& info = texture.info();
  MIPSTREAM_ASSIGN(std::vector<Image> levels, client::allocate_levels(info, 0, 1, info.format));
  MIPSTREAM_TRY(client::decode_levels(texture, 0, levels, {}));
  if (!traits(info.format).compressed()) return Picture{std::move(levels[0]), info.role};
  Image texels(levels[0].width, levels[0].height);
  MIPSTREAM_TRY(decode_blocks(levels[0].view(), texels.mutable_view()));
  return Picture{std::move(texels), info.role};
}

// As `encode --lossless` would take it, so a mask that lies in alpha is found there.
Result<Picture> read_picture(const std::string& path, Role role) {
  MIPSTREAM_ASSIGN(const sources::File file, sources::open_source(path));
  MIPSTREAM_ASSIGN(const sources::FileType type, sources::type_of(file));
  if (type == sources::FileType::kMstx) return read_stream(file);
  MIPSTREAM_ASSIGN(const auto reader, sources::open_image(file));
  MIPSTREAM_ASSIGN(const transcode::ReadingPlan plan,
                   transcode::plan_reading(*reader, {.meaning = {role, RoleOrigin::kFlag},
                                                     .precision = transcode::Precision::kExact}));
  MIPSTREAM_ASSIGN(Image texels,
                   sources::read_surface(*reader, {}, plan.treatment, plan.facts.format));
  plan.prepare(texels.mutable_view());
  return Picture{std::move(texels), role};
}

// Each channel's difference in its own colour, and that of alpha in white.
Image draw_difference(Metric metric, ImageView original, ImageView copy, double gain) {
  Image picture(copy.width, copy.height);
  std::vector<float> a(size_t{copy.width} * 4);
  std::vector<float> b(a.size());
  for (uint32_t y = 0; y < copy.height; ++y) {
    metric_values(metric, original, y, false, a.data());
    metric_values(metric, copy, y, true, b.data());
    uint8_t* const row = picture.mutable_view().row(y);
    for (size_t at = 0; at < a.size(); at += 4) {
      const auto apart = [&](size_t channel) {
        return std::abs(a[at + channel] - b[at + channel]);
      };
      for (size_t channel = 0; channel < 3; ++channel) {
        const float difference = std::max(apart(metric == Metric::kRed ? 0 : channel),
                                          metric_channels(metric) == 4 ? apart(3) : 0);
        row[at + channel] = std::lround(255 * std::min(1.0, gain * difference));
      }
      row[at + 3] = 255;
    }
  }
  return picture;
}

class CompareCommand final : public Command {
 public:
  Usage usage() override {
    return {"compare",
            "Print the PSNR and SSIM of a copy against its original, and draw the difference",
            {{"ORIGINAL", &paths_[0], "Any file that encode reads, or a .mstx file"},
             {"COPY", &paths_[1], "The same, and of the same size"},
             {"--role",
              &role_,
              "Picks the measure; by default that of a .mstx COPY, or color",
              "R",
              {},
              {kRoleNames.begin(), kRoleNames.end()}},
             {"--diff", &picture_, "Draw the difference in this PNG file", "OUT.png"},
             {"--gain", &gain_, "By how much the picture magnifies it", "N", {{0.01, 65535}}},
             json_argument(&json_)},
            {"mipstream compare photo.png photo.mstx --diff difference.png",
             "mipstream compare wall_n.png wall_n.dds --role normal --json"}};
  }

  Status run() override {
    std::unique_ptr<OutputFile> output;
    // Once for each input, since neither may be replaced.
    for (size_t input = 0; input < 2 && !picture_.empty(); ++input) {
      MIPSTREAM_ASSIGN(output, OutputFile::create(picture_, paths_[input]));
    }
    const std::optional<Role> stated = role_named(role_);
    const Result<Picture> copy = read_picture(paths_[1], stated.value_or(Role::kColor));
    if (!copy.ok()) return copy.error().in(paths_[1]);
    const Role role = stated.value_or(copy->role);
    const Result<Picture> original = read_picture(paths_[0], role);
    if (!original.ok()) return original.error().in(paths_[0]);
    const ImageView a = original->texels.view();
    const ImageView b = copy->texels.view();
    MIPSTREAM_TRY(check_comparable(a, b, role));

    const Metric metric = metric_for(role, a.format);
    const bool has_alpha = metric == Metric::kRgb && !(is_opaque(a) && is_opaque(b));
    if (output) {
      const Image picture =
          draw_difference(has_alpha ? Metric::kPremultiplied : metric, a, b, gain_);
      MIPSTREAM_ASSIGN(const Bytes png, sources::encode_png(picture.view()));
      MIPSTREAM_TRY(output->write(png));
      MIPSTREAM_TRY(output->commit());
    }
    report(metric, has_alpha, a, b);
    return {};
  }

 private:
  Status check_comparable(ImageView a, ImageView b, Role role) const {
    const auto mismatch = [&](const auto& describe) {
      return Error{ErrorCode::kInvalidArgument,
                   paths_[0] + " is " + describe(a) + ", but " + paths_[1] + " is " + describe(b)};
    };
    if (a.width != b.width || a.height != b.height) {
      return mismatch([](ImageView image) {
        return std::to_string(image.width) + "x" + std::to_string(image.height);
      });
    }
    if (metric_for(role, a.format) == metric_for(role, b.format)) return {};
    return mismatch(
        [](ImageView image) { return image.format == Format::kRgba16f ? "HDR" : "LDR"; });
  }

  void report(Metric metric, bool has_alpha, ImageView a, ImageView b) const {
    const ErrorSum error = measure_error(metric, a, b);
    const double psnr = error.psnr(metric);
    const double similarity = ssim(metric, a, b);
    const Metric weighted = Metric::kPremultiplied;
    const double weighted_psnr = has_alpha ? measure_error(weighted, a, b).psnr(weighted) : 0;
    const std::string name(metric_name(metric));
    if (json_) {
      // JSON has no infinity, so the PSNR of equal images is null.
      nlohmann::ordered_json figures = {{"metric", name}, {"psnr", psnr}, {"ssim", similarity}};
      if (has_alpha) figures["premultiplied_psnr"] = weighted_psnr;
      if (metric == Metric::kNormal) figures["mean_degrees"] = error.mean_degrees();
      std::puts(figures.dump().c_str());
      return;
    }
    std::printf("PSNR   %.3f dB (%s)\nSSIM   %.5f\n", psnr, name.c_str(), similarity);
    if (has_alpha) std::printf("alpha  %.3f dB (premultiplied RGBA)\n", weighted_psnr);
    if (metric == Metric::kNormal)
      std::printf("angle  %.3f degrees (mean)\n", error.mean_degrees());
  }

  std::array<std::string, 2> paths_;
  std::string role_;
  std::string picture_;
  double gain_ = 8;
  bool json_ = false;
};

const bool kRegistered = register_command<CompareCommand>();

}  // namespace
}  // namespace mipstream::cli

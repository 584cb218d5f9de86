// The suites `roles` and `lossless`: bytes for each kind of game texture, beside Basis Universal at
// equal error and beside the source PNG. Every size is of a whole file with all its mips.
#include <algorithm>
#include <charconv>
#include <cmath>

#include "bench/harness/measure.h"
#include "bench/harness/suite.h"
#include "bench/roles/basis.h"
#include "client/cpu/decode.h"
#include "client/jobs/recipe.h"
#include "common/blocks/blocks.h"
#include "common/core/normals.h"
#include "server/transcode/encode.h"

namespace mipstream::bench {
namespace {

namespace fs = std::filesystem;

// A file's kind follows from the start of its name, as the corpus has them, or from its depth.
struct Kind {
  std::string_view prefix;
  std::string name;
  Role role;
  Metric metric;
};

Kind kind_of(const std::string& file_name, Format format) {
  if (format == Format::kRgba16f) return {"", "hdr", Role::kColor, Metric::kLogRgb};
  for (const Kind& kind : {Kind{"alpha_", "alpha", Role::kColor, Metric::kPremultiplied},
                           {"normal_", "normal", Role::kNormal, Metric::kNormal},
                           {"orm_", "data", Role::kData, Metric::kWorstChannel},
                           {"albedo_rock_height_", "data", Role::kData, Metric::kWorstChannel},
                           {"gray_", "mask", Role::kMask, Metric::kRed},
                           {"mask_", "mask", Role::kMask, Metric::kRed}}) {
    if (file_name.starts_with(kind.prefix)) return kind;
  }
  return {"", "color", Role::kColor, Metric::kRgb};
}

struct BasisMode {
  std::vector<std::string> settings;
  bool xy_in_alpha = false;  // a normal's X is in RGB, and its Y in alpha
};

std::vector<BasisMode> basis_modes(const Kind& kind) {
  if (kind.metric == Metric::kLogRgb) {
    return {{{"-hdr_4x4"}}, {{"-hdr_6x6i", "-hdr_6x6i -lambda 500", "-hdr_6x6i -lambda 5000"}}};
  }
  const std::vector<std::string> xuastc = {
      "-ldr_6x6i -quality 50 -xuastc_arith", "-ldr_6x6i -quality 85 -xuastc_arith",
      "-ldr_4x4i -quality 85 -xuastc_arith", "-ldr_4x4i -xuastc_arith"};
  std::vector<BasisMode> modes = {{{"-quality 100"}}, {xuastc}, {{"-xubc7 -xubc7_rdo_level 50"}}};
  if (kind.role != Role::kNormal) return modes;
  modes.push_back({{xuastc.begin() + 1, xuastc.end()}, true});
  for (std::string& setting : modes.back().settings) setting += " -swizzle rrrg";
  return modes;
}

// Errors are taken twice: of the decoded texels, and of the blocks that a desktop GPU then holds.
enum Stage : uint8_t { kDecoded, kResident, kStages };
using Curve = std::array<std::vector<RatePoint>, kStages>;

struct Subject {
  double bits_of(uint64_t bytes) const { return 8.0 * bytes / image.width / image.height; }
  // In dB; for normals, those of one degree over the mean angle.
  double fidelity(const Image& copy) const {
    const ErrorSum error = measure_error(kind.metric, image.view(), copy.view());
    return kind.metric == Metric::kNormal ? -20 * std::log10(error.mean_degrees())
                                          : error.psnr(kind.metric);
  }

  Kind kind;
  Image image;
};

void normalise(Image& normals) {
  change_texels(normals.mutable_view(), []<typename Samples>(Samples, auto& texel) {
    set_normal<Samples>(texel, unit_length(normal_of<Samples>(texel)));
  });
}

Result<Image> level_0(const client::CodedTexture& coded, Format format) {
  MIPSTREAM_ASSIGN(std::vector<Image> levels, client::allocate_levels(coded.info(), 0, 1, format));
  MIPSTREAM_TRY(client::decode_levels(coded, 0, levels,
                                      {client::suitable_effort(coded.info(), levels[0].format)}));
  if (format == coded.info().format) return std::move(levels[0]);
  Image texels(levels[0].width, levels[0].height, coded.info().format);
  MIPSTREAM_TRY(decode_blocks(levels[0].view(), texels.mutable_view()));
  return texels;
}

Result<Subject> load_subject(const fs::path& path, uint32_t crop) {
  MIPSTREAM_ASSIGN(const Image whole, read_stored(path));
  const uint32_t width = crop == 0 ? whole.width : std::min(crop, whole.width);
  const uint32_t height = crop == 0 ? whole.height : std::min(crop, whole.height);
  Subject subject = {kind_of(path.filename().string(), whole.format),
                     Image(whole.view().window((whole.width - width) / 2,
                                               (whole.height - height) / 2, width, height))};
  // Both codecs get a glyph atlas as a grey picture.
  if (subject.kind.role == Role::kMask && !is_opaque(whole.view())) {
    change_texels(subject.image.mutable_view(),
                  []<typename Samples>(Samples, typename Samples::Texel& texel) {
                    texel = {texel[3], texel[3], texel[3], Samples::kOne};
                  });
  }
  return subject;
}

Result<Curve> our_curve(const Subject& subject, Tuning tuning) {
  Curve curve;
  for (int quality = 1; quality <= 105; quality += 3) {
    const EncodeSettings settings = {.role = subject.kind.role,
                                     .quality = static_cast<float>(std::min(quality, 100)),
                                     .lossless = quality > 100,
                                     .tuning = tuning};
    MIPSTREAM_ASSIGN(const Bytes file,
                     transcode::encode_to_bytes(subject.image.view(), {settings}));
    MIPSTREAM_ASSIGN(const client::CodedTexture coded, client::read_coded_texture(file));
    const Format resident = client::best_format(coded.info(), [](Format) { return true; });
    for (const Stage stage : {kDecoded, kResident}) {
      MIPSTREAM_ASSIGN(const Image copy,
                       level_0(coded, stage == kDecoded ? coded.info().format : resident));
      curve[stage].push_back({subject.bits_of(file.size()), subject.fidelity(copy)});
    }
  }
  return curve;
}

Result<Curve> basis_curve(const Subject& subject, const Basis& basis, const BasisMode& mode) {
  // Basis gets the best of the block formats that suit. It exports HDR only as BC6H.
  const bool hdr = subject.kind.metric == Metric::kLogRgb;
  std::array<std::vector<std::string>, kStages> formats = {
      {{hdr ? "BC6H" : "RGBA32"}, {hdr ? "BC6H" : "BC7"}}};
  if (mode.xy_in_alpha) formats[kResident].emplace_back("BC5");
  if (subject.kind.role == Role::kMask) formats[kResident].emplace_back("BC4");
  Curve curve;
  for (const std::string& setting : mode.settings) {
    MIPSTREAM_ASSIGN(const fs::path file, basis.encode(setting));
    for (const Stage stage : {kDecoded, kResident}) {
      RatePoint point = {subject.bits_of(fs::file_size(file)), -HUGE_VAL};
      for (const std::string& format : formats[stage]) {
        MIPSTREAM_ASSIGN(Image copy, basis.transcode(file, format));
        if (mode.xy_in_alpha && format != "BC5") {
          change_texels(copy.mutable_view(), [](auto, auto& texel) { texel[1] = texel[3]; });
        }
        point.fidelity = std::max(point.fidelity, subject.fidelity(copy));
      }
      curve[stage].push_back(point);
    }
  }
  return curve;
}

// The fewest bits in which any of the curves reaches the fidelity, or NaN.
double fewest_bits(const std::vector<Curve>& curves, Stage stage, double fidelity) {
  double fewest = NAN;
  for (const Curve& curve : curves) {
    fewest = std::fmin(fewest, bits_at(curve[stage], fidelity));
    for (const RatePoint& point : curve[stage]) {
      if (point.fidelity >= fidelity) fewest = std::fmin(fewest, point.bits);
    }
  }
  return fewest;
}

// Our bytes over the best Basis mode's, at the error of each Basis setting.
struct Ratios {
  void add(const std::vector<Curve>& ours, const std::vector<Curve>& theirs) {
    for (const Stage stage : {kDecoded, kResident}) {
      for (const Curve& curve : theirs) {
        for (const RatePoint& point : curve[stage]) {
          all[stage].push_back(fewest_bits(ours, stage, point.fidelity) /
                               fewest_bits(theirs, stage, point.fidelity));
        }
      }
    }
  }

  std::vector<Value> row(const std::string& name) const {
    std::vector<Value> values = {name};
    for (const std::vector<double>& ratios : all) {
      double worst = NAN;
      double unreached = 0;
      for (const double ratio : ratios) {
        worst = std::fmax(worst, ratio);
        unreached += std::isnan(ratio) ? 1 : 0;
      }
      values.insert(values.end(), {geometric_mean(ratios), worst, unreached});
    }
    values.emplace_back(static_cast<double>(all[kDecoded].size()));
    return values;
  }

  std::array<std::vector<double>, kStages> all;
};

Result<std::vector<fs::path>> files_in(const Arguments& arguments,
                                       const std::vector<std::string>& folders,
                                       std::vector<std::string> names = {}) {
  std::error_code missing;
  for (const std::string& folder : folders) {
    for (const auto& entry : fs::directory_iterator(arguments.corpus / folder, missing)) {
      if (entry.path().extension() == ".glb") continue;
      names.push_back(folder + "/" + entry.path().filename().string());
    }
  }
  std::sort(names.begin(), names.end());
  if (!names.empty() || !arguments.files.empty()) return arguments.files_or(names);
  return Error{ErrorCode::kNotFound, "name some files, or the corpus with --corpus"};
}

Status run_roles(const Arguments& arguments, Report& report) {
  const std::string& side = arguments.option("crop");
  uint32_t crop = 0;
  if (side.empty() ||
      std::from_chars(side.data(), &side.back() + 1, crop).ptr != &side.back() + 1) {
    return Error{ErrorCode::kInvalidArgument, "--crop is a whole number, not '" + side + "'"};
  }
  if (arguments.option("basisu").empty() || arguments.option("work").empty()) {
    return Error{ErrorCode::kInvalidArgument,
                 "this suite needs --basisu PROGRAM and --work FOLDER"};
  }
  MIPSTREAM_ASSIGN(const std::vector<fs::path> files, files_in(arguments, {"game", "hdr"}));
  report.note("crop",
              crop == 0 ? "none" : "the middle " + side + " texels a side, for both codecs");
  std::vector<std::string> columns = {
      "kind",     "decoded",        "decoded_worst",      "decoded_unreached",
      "resident", "resident_worst", "resident_unreached", "points"};
  Table& kinds = report.table(
      "kinds",
      "Our bytes over the best Basis mode's, at the error of each Basis setting (geometric means). "
      "Unreached points, where no stream of ours is as good, are counted apart",
      columns);
  columns[0] = "image";
  Table& images = report.table("images", "The same by image", columns);
  std::map<std::string, Ratios> by_kind;
  for (const fs::path& path : files) {
    MIPSTREAM_ASSIGN(Subject subject, load_subject(path, crop));
    // Our encoder does this by itself, and without it Basis would be judged on a wrong Z.
    if (subject.kind.role == Role::kNormal) normalise(subject.image);
    MIPSTREAM_ASSIGN(const Basis basis, Basis::prepare(arguments.option("basisu"),
                                                       arguments.option("work") / path.filename(),
                                                       subject.image.view()));
    std::vector<Curve> theirs;
    for (const BasisMode& mode : basis_modes(subject.kind)) {
      MIPSTREAM_ASSIGN(theirs.emplace_back(), basis_curve(subject, basis, mode));
    }
    std::vector<Curve> ours;
    MIPSTREAM_ASSIGN(ours.emplace_back(), our_curve(subject, Tuning::kPsnr));
    // Only the default tuning leaves out the colour of clear texels.
    if (subject.kind.metric == Metric::kPremultiplied) {
      MIPSTREAM_ASSIGN(ours.emplace_back(), our_curve(subject, Tuning::kVisual));
    }
    Ratios own;
    own.add(ours, theirs);
    images.add(own.row(path.filename().string()));
    by_kind[subject.kind.name].add(ours, theirs);
  }
  for (const auto& [name, ratios] : by_kind) kinds.add(ratios.row(name));
  return {};
}

Status run_lossless(const Arguments& arguments, Report& report) {
  MIPSTREAM_ASSIGN(const auto files, files_in(arguments, {"game"}, odd_kodak_images()));
  Table& table = report.table("lossless", "A lossless file with all its mips, over its source file",
                              {"image", "role", "bits", "to_source", "level_0_to_source"});
  for (const fs::path& path : files) {
    MIPSTREAM_ASSIGN(const Subject subject, load_subject(path, 0));
    MIPSTREAM_ASSIGN(const Bytes file,
                     transcode::encode_to_bytes(subject.image.view(),
                                                {{.role = subject.kind.role, .lossless = true}}));
    MIPSTREAM_ASSIGN(const client::CodedTexture coded, client::read_coded_texture(file));
    MIPSTREAM_ASSIGN(const Image copy, level_0(coded, coded.info().format));
    if (copy != subject.image) {
      return Error{ErrorCode::kCorrupt, path.string() + ": the lossless file gives other texels"};
    }
    const auto source_bytes = static_cast<double>(fs::file_size(path));
    table.add({path.filename().string(), std::string(role_name(subject.kind.role)),
               subject.bits_of(file.size()), file.size() / source_bytes,
               coded.info().level_bytes[0] / source_bytes});
  }
  return {};
}

const bool kRegistered =
    register_suite({"roles",
                    "bytes at equal error for each role, beside Basis Universal",
                    {{"basisu", "", "the basisu program, version 2.50 or later"},
                     {"work", "", "a folder for its files, which later runs use again"},
                     {"crop", "0", "take only the middle N×N texels of each image; 0 takes all"}},
                    run_roles}) &&
    register_suite({"lossless", "lossless files beside their source PNGs", {}, run_lossless});

}  // namespace
}  // namespace mipstream::bench

// The suite `rate`: what the wavelet codec's files cost at a given fidelity, beside its rivals.
// Every size is of a whole .mstx file, and every error is of what the client decodes from it.
#include <algorithm>
#include <cmath>

#include "bench/harness/jpeg.h"
#include "bench/harness/measure.h"
#include "bench/harness/peers.h"
#include "bench/harness/suite.h"
#include "bench/wavelet/ssimulacra.h"
#include "client/cpu/decode.h"
#include "common/blocks/bc7/bc7.h"
#include "common/mips/downsample.h"
#include "server/sources/images.h"
#include "server/transcode/encode.h"

namespace mipstream::bench {
namespace {

constexpr std::array kTargets = {34.0, 36.0, 38.0, 40.0, 42.0};
constexpr int kJpegQuality = 85;

struct Sample {
  double bits = 0;
  double share_to_level_2 = 0;
  std::vector<Image> levels;  // 0, 1 and 2, as far as they exist
};

struct Subject {
  double bits_of(size_t bytes) const {
    return 8.0 * static_cast<double>(bytes) / image().width / image().height;
  }
  ImageView image() const { return chain[0].view(); }

  Result<Sample> sample(const transcode::EncodeOptions& options) const {
    MIPSTREAM_ASSIGN(const Bytes file, transcode::encode_to_bytes(image(), options));
    MIPSTREAM_ASSIGN(const client::CodedTexture coded, client::read_coded_texture(file));
    Sample made = {bits_of(file.size()), 1};
    for (const auto& [tile, chunk] : coded.chunks) {
      if (tile.level < 2) made.share_to_level_2 -= bits_of(chunk->bytes.size()) / made.bits;
    }
    MIPSTREAM_ASSIGN(made.levels,
                     client::allocate_levels(coded.info(), 0, std::min(3U, coded.info().levels),
                                             Format::kRgba8));
    MIPSTREAM_TRY(client::decode_levels(coded, 0, made.levels));
    return made;
  }

  double psnr(const Sample& made, size_t level) const {
    return level < made.levels.size() ? rgb_psnr(made.levels[level].view(), chain[level].view())
                                      : NAN;
  }

  std::string name;
  std::vector<Image> chain;
  std::vector<PeerRow> peers;
};

// Columns of figures, one entry for each image.
using Columns = std::map<std::string, std::vector<double>>;

double worst_gap(const std::vector<double>& gaps) {
  double worst = gaps.empty() ? NAN : 0;
  for (const double gap : gaps) worst = std::abs(gap) > std::abs(worst) ? gap : worst;
  return worst;
}

std::vector<RatePoint> peer_curve(const Subject& subject, std::string_view codec,
                                  bool by_ssimulacra = false) {
  std::vector<RatePoint> curve;
  for (const PeerRow& row : subject.peers) {
    if (row.codec == codec)
      curve.push_back({row.bits, by_ssimulacra ? -std::log(row.ssimulacra) : row.psnr});
  }
  return curve;
}

std::vector<RatePoint> jpeg_curve(const Subject& subject) {
  std::vector<RatePoint> curve;
  Image decoded(subject.image());
  for (const int quality : {5, 15, 25, 40, 55, 70, 80, 86, 90, 93, 96, 98, 100}) {
    const Bytes file = encode_jpeg(subject.image(), quality);
    decode_jpeg(file, decoded.mutable_view());
    curve.push_back({subject.bits_of(file.size()), rgb_psnr(decoded.view(), subject.image())});
  }
  return curve;
}

Status report_psnr(const std::vector<Subject>& subjects, Report& report) {
  std::map<double, Columns> by_target;
  for (const Subject& subject : subjects) {
    const std::vector<RatePoint> jpeg = jpeg_curve(subject);
    for (const double target : kTargets) {
      MIPSTREAM_ASSIGN(const Sample made, subject.sample({.psnr = target}));
      const double reached = subject.psnr(made, 0);
      if (reached < target)
        return Error{ErrorCode::kCorrupt, subject.name + ": the decoded file misses its PSNR"};
      Columns& columns = by_target[target];
      columns["bits"].push_back(made.bits);
      columns["jpeg"].push_back(made.bits / bits_at(jpeg, target));
      columns["webp"].push_back(made.bits / bits_at(peer_curve(subject, "webp"), target));
      columns["level 1"].push_back(subject.psnr(made, 1) - reached);
      columns["level 2"].push_back(subject.psnr(made, 2) - reached);
      columns["share"].push_back(made.share_to_level_2);
    }
  }
  Table& table = report.table(
      "psnr",
      "Bits a texel at an RGB PSNR (geometric means; ours has mips, JPEG and WebP do not), "
      "the dB of levels 1 and 2 over level 0, and the share of the file up to level 2",
      {"psnr", "bits", "to_jpeg", "to_webp", "level_1", "level_1_worst", "level_2", "level_2_worst",
       "share", "share_worst"});
  for (auto& [target, columns] : by_target) {
    table.add({target, geometric_mean(columns["bits"]), geometric_mean(columns["jpeg"]),
               geometric_mean(columns["webp"]), mean(columns["level 1"]),
               worst_gap(columns["level 1"]), mean(columns["level 2"]),
               worst_gap(columns["level 2"]), mean(columns["share"]), worst_gap(columns["share"])});
  }
  return {};
}

Status report_default(const std::vector<Subject>& subjects, Ssimulacra& ssimulacra,
                      Report& report) {
  std::map<std::string, Columns> by_codec;
  const auto record = [&](const std::string& codec, const Subject& subject, double bits,
                          const Image& decoded) -> Status {
    MIPSTREAM_ASSIGN(const double score, ssimulacra.score(subject.image(), decoded.view()));
    by_codec[codec]["bits"].push_back(bits);
    by_codec[codec]["psnr"].push_back(rgb_psnr(decoded.view(), subject.image()));
    by_codec[codec]["score"].push_back(score);
    return {};
  };
  for (const Subject& subject : subjects) {
    MIPSTREAM_ASSIGN(const Sample made, subject.sample({}));
    MIPSTREAM_TRY(record("wavelet", subject, made.bits, made.levels[0]));
    Columns& ours = by_codec["wavelet"];
    ours["share"].push_back(made.share_to_level_2);
    for (const size_t level : {1, 2})
      ours["gaps"].push_back(subject.psnr(made, level) - subject.psnr(made, 0));
    const Bytes file = encode_jpeg(subject.image(), kJpegQuality);
    Image decoded(subject.image());
    decode_jpeg(file, decoded.mutable_view());
    MIPSTREAM_TRY(record("jpeg", subject, subject.bits_of(file.size()), decoded));
  }
  Table& table =
      report.table("default", "The default quality beside JPEG at quality 85 (plain means)",
                   {"codec", "bits", "psnr", "ssimulacra", "share_to_level_2", "share_worst",
                    "levels_1_2_worst"});
  for (auto& [codec, columns] : by_codec) {
    table.add({codec, mean(columns["bits"]), mean(columns["psnr"]), mean(columns["score"]),
               mean(columns["share"]), worst_gap(columns["share"]), worst_gap(columns["gaps"])});
  }
  return {};
}

Image through_bc7(const Image& texels, Bc7Effort effort) {
  Image blocks(texels.width, texels.height, Format::kBc7);
  encode_bc7(texels.view(), blocks.mutable_view(), effort);
  Image resident(texels.width, texels.height);
  decode_bc7(blocks.view(), resident.mutable_view());
  return resident;
}

struct ResidentCurves {
  std::array<std::vector<RatePoint>, 2> psnr;  // by Bc7Effort
  std::array<std::vector<RatePoint>, 2> ssimulacra;
};

Result<ResidentCurves> resident_curves(const Subject& subject, Ssimulacra& ssimulacra) {
  ResidentCurves curves;
  for (int quality = 100; quality >= 10; quality -= 6) {
    const auto at = static_cast<float>(quality);
    MIPSTREAM_ASSIGN(const Sample exact,
                     subject.sample({{.quality = at, .tuning = Tuning::kPsnr}}));
    for (const Bc7Effort effort : {Bc7Effort::kFast, Bc7Effort::kFine}) {
      curves.psnr[static_cast<size_t>(effort)].push_back(
          {exact.bits, rgb_psnr(through_bc7(exact.levels[0], effort).view(), subject.image())});
    }
    // The score takes long, so its curve has half the points.
    if (quality % 12 != 4 || !Ssimulacra::is_installed()) continue;
    MIPSTREAM_ASSIGN(const Sample visual, subject.sample({{.quality = at}}));
    for (const Bc7Effort effort : {Bc7Effort::kFast, Bc7Effort::kFine}) {
      MIPSTREAM_ASSIGN(
          const double score,
          ssimulacra.score(subject.image(), through_bc7(visual.levels[0], effort).view()));
      curves.ssimulacra[static_cast<size_t>(effort)].push_back({visual.bits, -std::log(score)});
    }
  }
  return curves;
}

// The fine effort is for a PSNR within 5 dB of the best that the fast one can give the image.
bool needs_fine_bc7(const ResidentCurves& ours, double psnr) {
  return psnr > std::ranges::max(ours.psnr[0], {}, &RatePoint::fidelity).fidelity - 5;
}

// The fewest bits in which any Basis mode reaches the fidelity, between its settings or at one.
double best_basis(const Subject& subject, double fidelity, bool by_ssimulacra) {
  double best = HUGE_VAL;
  for (const PeerRow& row : subject.peers) {
    if (!row.codec.starts_with("basis")) continue;
    const std::vector<RatePoint> curve = peer_curve(subject, row.codec, by_ssimulacra);
    best = std::fmin(best, bits_at(curve, fidelity));
    if ((by_ssimulacra ? -std::log(row.ssimulacra) : row.psnr) >= fidelity)
      best = std::fmin(best, row.bits);
  }
  return best;
}

// A ratio that is NaN, because our curve does not span the rival's point, counts as a miss.
double misses(const std::vector<double>& ratios) {
  return static_cast<double>(
      std::ranges::count_if(ratios, [](double ratio) { return !(ratio < 1); }));
}

Status report_basis(const std::vector<Subject>& subjects, Ssimulacra& ssimulacra, Report& report) {
  std::map<std::string, Columns> by_setting;
  for (const Subject& subject : subjects) {
    for (const PeerRow& row : subject.peers) {
      if (row.codec.starts_with("basis"))
        by_setting[row.codec + " " + row.setting]["psnr"].push_back(row.psnr);
    }
  }
  if (by_setting.empty()) {
    report.note("basis", "the peers' tables have no row for these images");
    return {};
  }
  Table& images = report.table(
      "basis_by_image",
      "Our bytes over the best Basis mode's as BC7, at the worst of each image's settings",
      {"image", "at_equal_psnr", "at_equal_ssimulacra", "misses"});
  for (const Subject& subject : subjects) {
    if (subject.peers.empty()) continue;
    MIPSTREAM_ASSIGN(const ResidentCurves ours, resident_curves(subject, ssimulacra));
    Columns own;
    for (const PeerRow& row : subject.peers) {
      if (!row.codec.starts_with("basis")) continue;
      Columns& columns = by_setting[row.codec + " " + row.setting];
      const double score = -std::log(row.ssimulacra);
      const bool fine = needs_fine_bc7(ours, row.psnr);
      columns["fine"].push_back(fine ? 1 : 0);
      columns["bits"].push_back(row.bits);
      for (Columns* into : {&columns, &own}) {
        (*into)["by psnr"].push_back(bits_at(ours.psnr[fine ? 1 : 0], row.psnr) /
                                     best_basis(subject, row.psnr, false));
        if (Ssimulacra::is_installed())
          (*into)["by score"].push_back(bits_at(ours.ssimulacra[fine ? 1 : 0], score) /
                                        best_basis(subject, score, true));
      }
    }
    images.add({subject.name, worst_gap(own["by psnr"]), worst_gap(own["by score"]),
                misses(own["by psnr"]) + misses(own["by score"])});
  }
  Table& table = report.table("basis",
                              "The same by Basis setting (geometric means). A miss is a ratio of 1 "
                              "or more, or a point off our curve",
                              {"setting", "its_bits", "its_psnr", "share_with_fine_bc7",
                               "at_equal_psnr", "at_equal_ssimulacra", "misses"});
  for (auto& [setting, columns] : by_setting) {
    table.add({setting, mean(columns["bits"]), mean(columns["psnr"]), mean(columns["fine"]),
               geometric_mean(columns["by psnr"]), geometric_mean(columns["by score"]),
               misses(columns["by psnr"]) + misses(columns["by score"])});
  }
  return {};
}

Status run(const Arguments& arguments, Report& report) {
  const std::string& set = arguments.option("images");
  if (set != "kodak" && set != "textures")
    return Error{ErrorCode::kInvalidArgument, "--images is kodak or textures, not '" + set + "'"};
  MIPSTREAM_ASSIGN(const auto files,
                   arguments.files_or(set == "kodak" ? odd_kodak_images() : peer_textures()));
  MIPSTREAM_ASSIGN(const std::vector<PeerRow> peers, read_peers(arguments.peers));
  std::vector<Subject> subjects;
  for (const std::filesystem::path& path : files) {
    MIPSTREAM_ASSIGN(Image image, sources::load_image(path));
    Subject& subject =
        subjects.emplace_back(Subject{path.filename().string(), mip_chain(std::move(image))});
    std::ranges::copy_if(peers, std::back_inserter(subject.peers),
                         [&](const PeerRow& row) { return row.image == subject.name; });
  }
  report.note("images", std::to_string(subjects.size()));
  if (!Ssimulacra::is_installed())
    report.note("ssimulacra", "not measured: install libjxl-devtools");
  Ssimulacra ssimulacra;
  MIPSTREAM_TRY(report_psnr(subjects, report));
  MIPSTREAM_TRY(report_default(subjects, ssimulacra, report));
  return report_basis(subjects, ssimulacra, report);
}

const bool kRegistered =
    register_suite({"rate",
                    "the wavelet codec's bytes, beside JPEG, WebP and Basis",
                    {{"images", "kodak", "the corpus images to take: kodak or textures"}},
                    run});

}  // namespace
}  // namespace mipstream::bench

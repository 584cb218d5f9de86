// The gst suite: bytes and speed beside crunch, what each mode and format gives, and lossless
// coding beside zstd.
#include "bench/harness/suite.h"

#include <zstd.h>

#include <cmath>
#include <optional>

#include "bench/gst/coded_chain.h"
#include "bench/gst/crunch.h"
#include "bench/harness/jpeg.h"
#include "bench/harness/measure.h"
#include "bench/harness/peers.h"
#include "bench/wavelet/ssimulacra.h"
#include "common/blocks/blocks.h"
#include "common/gst/decoder.h"
#include "common/gst/part.h"
#include "common/mips/downsample.h"
#include "server/sources/image_reader.h"
#include "server/sources/images.h"
#include "server/transcode/encode.h"

namespace mipstream::bench {
namespace {

constexpr int kFastEffort = 0;

struct Subject {
  std::string name;
  std::vector<Image> levels;

  double bits(uint64_t bytes) const { return 8.0 * bytes / levels[0].width / levels[0].height; }
};

// One of crunch's results, and the quality at which each of our efforts reaches its PSNR.
struct Match {
  const Subject* subject;
  PeerRow rival;
  float quality = 0;
  float fast_quality = 0;
};

EncodeSettings gst_settings(Format format, float quality,
                            int effort = EncodeSettings::kDefaultEffort) {
  return {.codec = Codec::kGst,
          .format = format,
          .quality = quality,
          .tuning = Tuning::kPsnr,
          .effort = effort};
}

// A row for each of crunch's settings, with the geometric means of the columns after the second.
void add_means(Table& table) {
  std::map<std::string, std::vector<std::vector<double>>> by_setting;
  for (const std::vector<Value>& row : table.rows) {
    auto& columns = by_setting[std::get<std::string>(row[1])];
    columns.resize(row.size() - 2);
    for (size_t at = 2; at < row.size(); ++at) columns[at - 2].push_back(std::get<double>(row[at]));
  }
  for (const auto& [setting, columns] : by_setting) {
    std::vector<Value> row = {"geometric mean", setting};
    for (const std::vector<double>& column : columns) row.emplace_back(geometric_mean(column));
    table.add(std::move(row));
  }
}

Status measure_rate(std::vector<Match>& matches, Report& report) {
  Table& table = report.table("rate",
                              "Bits a texel of whole files, at the PSNR of crunch's BC1 texture "
                              "(the wavelet codec's is of RGBA8)",
                              {"image", "setting", "psnr", "crunch", "gst", "gst_fast", "wavelet",
                               "gst_to_crunch", "fast_to_default"});
  for (Match& match : matches) {
    MIPSTREAM_ASSIGN(const auto source,
                     transcode::source_from_chains({match.subject->levels}, true));
    std::vector<double> bits;
    std::vector<float> qualities;
    for (const EncodeSettings& settings :
         {gst_settings(Format::kBc1, 70), gst_settings(Format::kBc1, 70, kFastEffort),
          EncodeSettings{.tuning = Tuning::kPsnr}}) {
      MIPSTREAM_ASSIGN(
          const auto coded,
          transcode::encode_texture(*source, {.settings = settings, .psnr = match.rival.psnr}));
      bits.push_back(match.subject->bits(coded.file_size()));
      qualities.push_back(coded.texture().quality);
    }
    match.quality = qualities[0];
    match.fast_quality = qualities[1];
    table.add({match.rival.image, match.rival.setting, match.rival.psnr, match.rival.bits, bits[0],
               bits[1], bits[2], bits[0] / match.rival.bits, bits[1] / bits[0]});
  }
  add_means(table);
  return {};
}

// Of the default tuning, which is for the eye. The bits are those of the payloads.
Result<std::vector<RatePoint>> visual_curve(const Subject& subject) {
  std::vector<RatePoint> curve;
  Ssimulacra judge;
  for (const float quality : {40.0F, 52.0F, 64.0F, 76.0F}) {
    MIPSTREAM_ASSIGN(const auto tiles, encode_chain(subject.levels, {.codec = Codec::kGst,
                                                                     .format = Format::kBc1,
                                                                     .quality = quality}));
    std::vector<Image> blocks = blank_chain(subject.levels, Format::kBc1);
    MIPSTREAM_TRY(decode_chain(*gst::make_decoder(DecoderKind::kSimd), tiles, blocks));
    Image texels = subject.levels[0];
    MIPSTREAM_TRY(decode_blocks(blocks[0].view(), texels.mutable_view()));
    MIPSTREAM_ASSIGN(const double score, judge.score(subject.levels[0].view(), texels.view()));
    RatePoint& point = curve.emplace_back(RatePoint{0, -std::log(score)});
    for (const CodedTile& tile : tiles) point.bits += subject.bits(tile.payload.size());
  }
  return curve;
}

Status measure_visual(const std::vector<Match>& matches, Report& report) {
  Table& table =
      report.table("visual", "Bits a texel at crunch's SSIMULACRA, with the default tuning",
                   {"image", "setting", "ssimulacra", "crunch", "gst", "gst_to_crunch"});
  std::map<const Subject*, std::vector<RatePoint>> curves;
  for (const Match& match : matches) {
    if (!curves.contains(match.subject)) {
      MIPSTREAM_ASSIGN(curves[match.subject], visual_curve(*match.subject));
    }
    const double bits = bits_at(curves[match.subject], -std::log(match.rival.ssimulacra));
    table.add({match.rival.image, match.rival.setting, match.rival.ssimulacra, match.rival.bits,
               bits, bits / match.rival.bits});
  }
  add_means(table);
  return {};
}

Status check_psnr(const Match& match, const Image& blocks, const std::string& codec) {
  MIPSTREAM_ASSIGN(const double reached, psnr_of(blocks, match.subject->levels[0]));
  if (reached > match.rival.psnr - 0.1) return {};
  return Error{ErrorCode::kCorrupt, match.rival.image + ": " + codec + " decoded to only " +
                                        std::to_string(reached) + " dB"};
}

Status time_match(const Match& match, const std::optional<Crunch>& crunch, Table& encoding,
                  Table& decoding) {
  const std::vector<Image>& levels = match.subject->levels;
  std::vector<CodedTile> tiles;
  const auto encode = [&](float quality, int effort) -> Job {
    return [&, quality, effort]() -> Status {
      MIPSTREAM_ASSIGN(
          tiles, encode_chain(mip_chain(levels[0]), gst_settings(Format::kBc1, quality, effort)));
      return {};
    };
  };
  MIPSTREAM_ASSIGN(const auto ours,
                   best_seconds({encode(match.fast_quality, kFastEffort),
                                 encode(match.quality, EncodeSettings::kDefaultEffort)},
                                2));
  Crunch::Encoded theirs = {{}, NAN};
  if (crunch) {
    MIPSTREAM_ASSIGN(theirs, crunch->encode(levels[0].view(), match.rival.setting));
  }
  encoding.add({match.rival.image, match.rival.setting, theirs.seconds, ours[1], ours[0],
                theirs.seconds / ours[1], theirs.seconds / ours[0]});

  std::vector<Image> our_blocks = blank_chain(levels, Format::kBc1);
  std::vector<Image> their_blocks = our_blocks;
  const auto decoder = gst::make_decoder(DecoderKind::kSimd);
  const Bytes jpeg =
      encode_jpeg(levels[0].view(), jpeg_quality_for(levels[0].view(), match.rival.psnr));
  Image texels = levels[0];
  std::vector<Job> jobs = {
      [&] { return decode_chain(*decoder, tiles, our_blocks); },
      [&] { return decode_chain(*decoder, tiles, std::span(our_blocks).first(1)); },
      [&] { return decode_jpeg(jpeg, texels.mutable_view()), Status(); }};
  const std::shared_ptr<void> begun = crunch ? crunch->begin(theirs.file) : nullptr;
  if (crunch) {
    jobs.emplace_back([&] { return crunch->unpack(crunch->begin(theirs.file), their_blocks); });
    jobs.emplace_back([&] { return crunch->unpack(begun, std::span(their_blocks).first(1)); });
  }
  MIPSTREAM_ASSIGN(auto seconds, best_seconds(jobs, 30));
  seconds.resize(5, NAN);
  MIPSTREAM_TRY(check_psnr(match, our_blocks[0], "gst"));
  if (crunch) MIPSTREAM_TRY(check_psnr(match, their_blocks[0], "crunch"));
  const double millions = Pyramid({texels.width, texels.height}).texels() / 1e6;
  decoding.add({match.rival.image, match.rival.setting, texels.bytes.size() / 4e6 / seconds[2],
                millions / seconds[3], millions / seconds[0], seconds[3] / seconds[0],
                seconds[4] / seconds[1]});
  return {};
}

Status measure_speed(const std::vector<Match>& matches, const Arguments& arguments,
                     Report& report) {
  std::optional<Crunch> crunch;
  if (!arguments.option("crunch").empty()) {
    MIPSTREAM_ASSIGN(crunch, Crunch::open(arguments.option("crunch"), arguments.option("libcrn")));
  }
  Table& encoding =
      report.table("encode", "Seconds of one core to make and encode the mip chain, at equal PSNR",
                   {"image", "setting", "crunch", "gst", "gst_fast", "speedup", "fast_speedup"});
  Table& decoding =
      report.table("decode",
                   "Mtexel/s of one core, from the file in memory to all levels of BC1; and the "
                   "ratio on level 0 alone, with crunch's dictionaries decoded beforehand",
                   {"image", "setting", "jpeg", "crunch", "gst", "speedup", "level0_speedup"});
  for (const Match& match : matches) MIPSTREAM_TRY(time_match(match, crunch, encoding, decoding));
  add_means(encoding);
  add_means(decoding);
  return {};
}

struct Outcome {
  RatePoint point;
  std::array<double, 4> tiles_by_mode = {};
};

Result<Outcome> code_level0(const Subject& subject, const EncodeSettings& settings,
                            gst::Modes modes) {
  const std::span level0(subject.levels.data(), 1);
  MIPSTREAM_ASSIGN(const auto tiles, encode_chain(level0, settings, modes));
  std::vector<Image> blocks = blank_chain(level0, settings.format);
  MIPSTREAM_TRY(decode_chain(*gst::make_decoder(DecoderKind::kSimd), tiles, blocks));
  Outcome outcome;
  MIPSTREAM_ASSIGN(outcome.point.fidelity, psnr_of(blocks[0], level0[0]));
  for (const CodedTile& tile : tiles) {
    outcome.point.bits += subject.bits(tile.payload.size());
    outcome.tiles_by_mode[tile.payload[0] & 3] += 100.0 / tiles.size();
  }
  return outcome;
}

// Adds the image's figures, in the order of the table's columns.
Status compare_modes(const Subject& subject, Format format, float quality,
                     std::vector<std::vector<double>>& columns) {
  MIPSTREAM_ASSIGN(const Outcome chosen,
                   code_level0(subject, gst_settings(format, quality), gst::Modes::kAll));
  std::vector<double> figures = {chosen.point.bits, chosen.point.fidelity};
  for (const gst::Mode mode : {gst::Mode::kHaar4, gst::Mode::kHaar8}) {
    figures.push_back(chosen.tiles_by_mode[static_cast<size_t>(mode)]);
  }
  for (const gst::Modes modes : {gst::Modes::kDictionary, gst::Modes::kHaar8}) {
    std::vector<RatePoint> curve;
    for (const float other : {quality - 8, quality, quality + 8}) {
      MIPSTREAM_ASSIGN(const Outcome alone,
                       code_level0(subject, gst_settings(format, other), modes));
      curve.push_back(alone.point);
    }
    figures.push_back(bits_at(curve, chosen.point.fidelity) / chosen.point.bits);
  }
  columns.resize(figures.size());
  for (size_t at = 0; at < figures.size(); ++at) columns[at].push_back(figures[at]);
  return {};
}

Status measure_modes(const std::vector<Subject>& subjects, Report& report) {
  Table& table = report.table(
      "modes",
      "Level 0, mean of the images: the percentage of tiles that take a Haar mode, and the "
      "bytes of one mode alone at equal PSNR, against the encoder's choice",
      {"format", "quality", "bits", "psnr", "haar4_tiles", "haar8_tiles", "dictionary_alone",
       "haar8_alone"});
  for (const Format format : {Format::kBc1, Format::kEtc1, Format::kBc4}) {
    for (const float quality : {35.0F, 64.0F}) {
      std::vector<std::vector<double>> columns;
      for (const Subject& subject : subjects)
        MIPSTREAM_TRY(compare_modes(subject, format, quality, columns));
      std::vector<Value> row = {std::string(traits(format).name), quality};
      for (const std::vector<double>& column : columns) row.emplace_back(mean(column));
      table.add(std::move(row));
    }
  }
  return {};
}

Status measure_lossless(const std::filesystem::path& path, Table& table) {
  MIPSTREAM_ASSIGN(const auto file, sources::File::open(path));
  MIPSTREAM_ASSIGN(const auto reader, sources::open_image(file));
  const sources::SourceInfo& info = reader->info();
  if (!info.blocks) return Error{ErrorCode::kUnsupported, "the file holds no blocks"};
  const EncodeSettings settings = {.codec = Codec::kGst, .format = *info.blocks, .lossless = true};
  std::vector<std::vector<Image>> faces(info.faces);
  for (uint32_t face = 0; face < info.faces; ++face) {
    for (uint32_t level = 0; level < info.levels; ++level) {
      MIPSTREAM_ASSIGN(
          faces[face].emplace_back(),
          read_surface(*reader, {0, face, level}, sources::Treatment::kAsStored, *info.blocks));
    }
  }
  Bytes blocks;
  size_t payloads = 0;
  for (const std::vector<Image>& levels : faces) {
    MIPSTREAM_ASSIGN(const auto tiles, encode_chain(levels, settings));
    std::vector<Image> decoded = blank_chain(levels, settings.format);
    MIPSTREAM_TRY(decode_chain(*gst::make_decoder(DecoderKind::kSimd), tiles, decoded));
    if (decoded != levels) return Error{ErrorCode::kCorrupt, "the blocks changed"};
    for (const Image& level : levels) append(blocks, level.bytes);
    for (const CodedTile& tile : tiles) payloads += tile.payload.size();
  }
  Bytes packed(ZSTD_compressBound(blocks.size()));
  const double zstd = ZSTD_compress(packed.data(), packed.size(), blocks.data(), blocks.size(), 19);
  MIPSTREAM_ASSIGN(const auto source,
                   transcode::source_from_chains(faces, info.color_space != ColorSpace::kLinear));
  MIPSTREAM_ASSIGN(const auto coded, transcode::encode_texture(*source, {.settings = settings}));
  table.add({path.filename().string(), static_cast<double>(blocks.size()), zstd,
             static_cast<double>(payloads), static_cast<double>(coded.file_size()),
             coded.file_size() / zstd});
  return {};
}

Status run(const Arguments& arguments, Report& report) {
  std::vector<std::string> defaults = odd_kodak_images();
  for (const std::string& name : peer_textures()) defaults.push_back(name);
  for (const char* name :
       {"BC1_Pretoria_Gardens_DX10", "DXT1_Pretoria_Gardens_DX9", "bc4_unorm", "bc5_unorm",
        "dxt1-rgb-4bbp-noalpha_MipMaps-1", "dxt5-argb-8bbp-interpolatedalpha_MipMaps-1",
        "shannon-dxt1", "shannon-dxt5"}) {
    defaults.push_back(std::string("formats/dds/") + name + ".dds");
  }
  MIPSTREAM_ASSIGN(const auto paths, arguments.files_or(defaults));
  MIPSTREAM_ASSIGN(const auto peers, read_peers(arguments.peers));
  const auto wanted = [&](const char* name) {
    return arguments.option("tables").find(name) != std::string::npos;
  };

  std::vector<Subject> subjects;
  std::vector<std::filesystem::path> assets;
  for (const std::filesystem::path& path : paths) {
    if (path.extension() == ".dds") {
      assets.push_back(path);
    } else {
      MIPSTREAM_ASSIGN(Image image, sources::load_image(path));
      subjects.push_back({path.filename(), mip_chain(std::move(image))});
    }
  }
  std::vector<Match> matches;
  for (const Subject& subject : subjects) {
    for (const PeerRow& row : peers) {
      if (row.codec == "crunch" && row.image == subject.name) matches.push_back({&subject, row});
    }
  }

  if (!matches.empty() && (wanted("rate") || wanted("speed")))
    MIPSTREAM_TRY(measure_rate(matches, report));
  if (!matches.empty() && wanted("speed")) MIPSTREAM_TRY(measure_speed(matches, arguments, report));
  if (!matches.empty() && wanted("visual")) MIPSTREAM_TRY(measure_visual(matches, report));
  if (!subjects.empty() && wanted("modes")) MIPSTREAM_TRY(measure_modes(subjects, report));
  if (assets.empty() || !wanted("lossless")) return {};
  Table& table =
      report.table("lossless", "Bytes of DDS blocks under zstd -19, and as a lossless .mstx file",
                   {"file", "blocks", "zstd", "gst_payloads", "gst_file", "gst_to_zstd"});
  for (const std::filesystem::path& path : assets) {
    const Status status = measure_lossless(path, table);
    if (!status.ok()) return status.error().in(path.string());
  }
  return {};
}

const bool kRegistered =
    register_suite({"gst",
                    "GST against crunch, its modes, and DDS files against zstd",
                    {{"tables", "rate,speed,visual,modes,lossless", "which to measure"},
                     {"crunch", "", "the crunch program, to time beside GST"},
                     {"libcrn", "", "crunch's shared library, which goes with it"}},
                    run});

}  // namespace
}  // namespace mipstream::bench

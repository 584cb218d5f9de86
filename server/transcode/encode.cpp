#include "server/transcode/encode.h"

#include <cmath>
#include <sstream>

#include "common/codecs/codecs.h"
#include "common/container/hash.h"
#include "server/sources/image_reader.h"
#include "server/transcode/quality_search.h"

namespace mipstream::transcode {
namespace {

// Rises whenever the mip filters, the choice of settings or the searches change.
constexpr uint32_t kPipelineVersion = 1;
constexpr double kPsnrTolerance = 0.01;
constexpr double kSizeTolerance = 0.002;
// Starting guesses for the searches: the rise for each step of quality.
constexpr double kDecibelsPerStep = 0.3;
constexpr double kLogSizePerStep = 0.05;
// How far levels 1 and 2 may fall behind level 0, which they do where it is smooth, in dB.
constexpr double kMipSlack = 1.95;
constexpr int kLiftRounds = 4;
// From about here on, the lossless stream can be the smaller one.
constexpr double kNearLosslessPsnr = 46;

std::string figure(double value) {
  std::ostringstream text;
  text.precision(4);
  text << value;
  return text.str();
}

// Runs the passes of a search, whose number is not known beforehand.
class Trials {
 public:
  Trials(const TileSource& source, const EncodeSettings& settings, const PassOptions& options)
      : source_(source), settings_(settings), options_(options) {}

  Result<CodedTexture> at_quality(float quality) {
    EncodeSettings settings = settings_;
    settings.quality = quality;
    return run(settings);
  }

  // Raises the quality of the mips that lag, for later trials. Returns whether there were any.
  // Blocks cap a mip's PSNR whatever the quality, so this is for codecs that refine.
  bool lift_lagging_mips(const CodedTexture& coded) {
    bool lifted = false;
    for (uint32_t level = 1; level < kMeasuredLevels && traits(settings_.codec).refines; ++level) {
      const double lag = *coded.psnr() - kMipSlack - coded.mip_psnr(level);
      if (!(lag > 0) || std::isinf(lag)) continue;
      // Rounded, so that the last bits of a logarithm cannot change the bytes.
      options_.lifts[level] +=
          static_cast<float>(std::ceil(2 * (lag + 0.1) / kDecibelsPerStep) / 2);
      lifted = true;
    }
    return lifted;
  }

  bool can_be_lossless() const { return settings_.format == source_.facts().format; }
  Result<CodedTexture> lossless() {
    EncodeSettings settings = settings_;
    settings.lossless = true;
    return run(settings);
  }

 private:
  Result<CodedTexture> run(const EncodeSettings& settings) {
    PassOptions options = options_;
    const double share = (1 - done_) / 3;
    if (options_.progress) {
      options.progress = [&](double part) { return options_.progress(done_ + share * part); };
    }
    Result<CodedTexture> coded = CodedTexture::encode(source_, settings, options);
    done_ += share;
    return coded;
  }

  const TileSource& source_;
  EncodeSettings settings_;
  PassOptions options_;
  double done_ = 0;
};

Result<CodedTexture> reach_psnr(Trials& trials, double target) {
  std::optional<CodedTexture> best;
  double highest = 0;
  const auto consider = [&](CodedTexture coded) {
    highest = std::max(highest, *coded.psnr());
    if (*coded.psnr() >= target && (!best || coded.file_size() < best->file_size())) {
      best = std::move(coded);
    }
  };
  float start = EncodeSettings::kDefaultQuality;
  for (int round = 1;; ++round) {
    QualitySearch search(start, kDecibelsPerStep, kPsnrTolerance);
    while (const std::optional<float> quality = search.next()) {
      MIPSTREAM_ASSIGN(CodedTexture coded, trials.at_quality(*quality));
      search.report(*coded.psnr() - target);
      consider(std::move(coded));
    }
    if (!best || round == kLiftRounds || !trials.lift_lagging_mips(*best)) break;
    start = best->texture().quality;
    best.reset();
  }
  if (trials.can_be_lossless() && (!best || target >= kNearLosslessPsnr)) {
    MIPSTREAM_ASSIGN(CodedTexture coded, trials.lossless());
    consider(std::move(coded));
  }
  if (best) return std::move(*best);
  return Error{ErrorCode::kInvalidArgument, "cannot reach " + figure(target) +
                                                " dB: the highest quality gives " +
                                                figure(highest) + " dB"};
}

Result<CodedTexture> fit_size(Trials& trials, double target, double texels) {
  const auto rate = [&](const CodedTexture& coded) { return 8.0 * coded.file_size() / texels; };
  std::optional<CodedTexture> best;
  double lowest = HUGE_VAL;
  QualitySearch search(EncodeSettings::kDefaultQuality, kLogSizePerStep, kSizeTolerance);
  while (const std::optional<float> quality = search.next()) {
    MIPSTREAM_ASSIGN(CodedTexture coded, trials.at_quality(*quality));
    search.report(std::log(rate(coded) / target) + kSizeTolerance);
    lowest = std::min(lowest, rate(coded));
    if (rate(coded) <= target && (!best || *quality > best->texture().quality)) {
      best = std::move(coded);
    }
  }
  if (trials.can_be_lossless() && (!best || best->texture().quality == 100)) {
    MIPSTREAM_ASSIGN(CodedTexture coded, trials.lossless());
    if (rate(coded) <= target) return coded;
  }
  if (best) return std::move(*best);
  return Error{
      ErrorCode::kInvalidArgument,
      "cannot fit " + figure(target) + " bits a texel: the lowest quality takes " + figure(lowest)};
}

}  // namespace

Result<CodedTexture> encode_texture(const TileSource& source, const EncodeOptions& options) {
  MIPSTREAM_ASSIGN(EncodeSettings settings, resolve_settings(options.settings, source.facts()));
  if (!options.psnr && !options.bits_per_texel) {
    return CodedTexture::encode(source, settings, options.pass);
  }
  const double target = options.psnr ? *options.psnr : *options.bits_per_texel;
  if (settings.lossless || (options.psnr && options.bits_per_texel) || !(target > 0) ||
      std::isinf(target)) {
    return Error{ErrorCode::kInvalidArgument, "give one of a positive PSNR, a size and lossless"};
  }
  PassOptions pass = options.pass;
  if (options.psnr) {
    pass.measure_psnr = true;
    settings.tuning = Tuning::kPsnr;
  }
  Trials trials(source, settings, pass);
  if (options.psnr) return reach_psnr(trials, target);
  return fit_size(trials, target, source.facts().extent.area() * source.facts().images());
}

uint64_t recipe_revision(uint64_t fingerprint, const LoadOptions& loading,
                         const EncodeOptions& options) {
  const EncodeSettings& settings = options.settings;
  Bytes facts;
  const auto add = [&](auto... values) { (append_le(facts, values), ...); };
  add(container::kFormatVersion, kPipelineVersion, traits(settings.codec).encoder_version,
      settings.codec, settings.format, settings.quality, settings.lossless, settings.tuning,
      settings.effort, settings.key_interval, options.psnr.value_or(0),
      options.bits_per_texel.value_or(0), loading.keep_blocks, loading.precision);
  append(facts, bytes_of(loading.meaning.key() + sources::reader_version()));
  return hash64(facts, fingerprint);
}

Result<Bytes> encode_to_bytes(const TileSource& source, const EncodeOptions& options) {
  MIPSTREAM_ASSIGN(const CodedTexture coded, encode_texture(source, options));
  Bytes file;
  file.reserve(coded.file_size());
  MIPSTREAM_TRY(coded.write([&](ByteSpan bytes) {
    append(file, bytes);
    return Status();
  }));
  return file;
}

Result<Bytes> encode_to_bytes(ImageView image, const EncodeOptions& options) {
  const Role role = options.settings.role;
  const LoadOptions loading = {.meaning = {role}, .precision = precision_for(options.settings)};
  MIPSTREAM_ASSIGN(const auto source, role == Role::kColor && image.format == Format::kRgba8
                                          ? source_from_image(image, options.pass.threads)
                                          : load_source(image, loading));
  return encode_to_bytes(*source, options);
}

}  // namespace mipstream::transcode

#include "cli/encode_job.h"

#include <iomanip>
#include <sstream>

#include "common/output/output_file.h"
#include "proto/manifest.h"

namespace mipstream::cli {
namespace {

transcode::LoadOptions loading_for(const sources::File& file, const EncodeJob& job,
                                   const EncodeRequest& request) {
  const EncodeSettings& settings = request.options.settings;
  transcode::LoadOptions loading = {.keep_blocks = transcode::passes_blocks_through(settings),
                                    .meaning = transcode::infer_meaning(
                                        request.meaning, request.rules, file.material(), job.name),
                                    .precision = transcode::precision_for(settings)};
  // A target is measured against the source, and rounding that to 8 bits would eat into it.
  if (request.options.psnr && loading.precision == transcode::Precision::kSuited) {
    loading.precision = transcode::Precision::kFullDepth;
  }
  return loading;
}

// Of a .mstx file that has its full length.
Result<uint64_t> revision_of(const std::filesystem::path& path) {
  MIPSTREAM_ASSIGN(const sources::File file, sources::File::open(path));
  MIPSTREAM_ASSIGN(Bytes prefix, file.read_up_to(0, container::kFirstReadBytes));
  MIPSTREAM_ASSIGN(const uint64_t head_size, container::head_size(prefix));
  MIPSTREAM_ASSIGN(prefix, file.read_up_to(0, head_size));
  MIPSTREAM_ASSIGN(const proto::OpenedHead opened, proto::open_head(prefix));
  if (!opened.head.index || opened.head.index->file_size() != file.size()) {
    return Error{ErrorCode::kIncomplete, "not a whole file"};
  }
  return opened.texture.revision;
}

Result<transcode::CodedTexture> encode(const sources::File& file, transcode::LoadOptions loading,
                                       transcode::EncodeOptions options) {
  constexpr double kReadingShare = 0.4;
  if (const transcode::Progress whole = options.pass.progress) {
    loading.progress = [whole](double part) { return whole(kReadingShare * part); };
    options.pass.progress = [whole](double part) {
      return whole(kReadingShare + (1 - kReadingShare) * part);
    };
  }
  MIPSTREAM_ASSIGN(const auto source, transcode::load_source(file, loading));
  MIPSTREAM_TRY(file.check_unchanged());
  return transcode::encode_texture(*source, options);
}

std::string summary_of(const transcode::CodedTexture& coded) {
  const TextureInfo& texture = coded.texture();
  const uint64_t texels = texture.extent.area() * texture.layers * texture.faces;
  std::ostringstream text;
  text << std::fixed << std::setprecision(3) << coded.file_size() << " bytes, "
       << 8.0 * coded.file_size() / texels << " bits a texel, ";
  if (texture.role_origin != RoleOrigin::kDefault) {
    text << role_name(texture.role) << " (" << role_origin_phrase(texture.role_origin) << "), ";
  }
  if (texture.lossless) {
    text << "lossless";
  } else if (coded.psnr()) {
    const Metric metric = metric_for(texture.role, texture.format);
    text << *coded.psnr() << " dB";
    if (metric != Metric::kRgb) text << " of " << metric_name(metric);
    if (metric == Metric::kNormal) text << ", " << coded.error()->mean_degrees() << " degrees";
  } else {
    text << "quality " << std::defaultfloat << std::setprecision(4) << texture.quality;
  }
  return text.str();
}

}  // namespace

Result<std::optional<std::string>> encode_file(const EncodeJob& job, const EncodeRequest& request) {
  const Result<sources::File> file = sources::open_source(job.input);
  if (!file.ok()) return file.error().in(job.input.string());
  const Result<uint64_t> fingerprint = file->hash_content();
  if (!fingerprint.ok()) return fingerprint.error().in(job.input.string());
  const transcode::LoadOptions loading = loading_for(*file, job, request);
  transcode::EncodeOptions options = request.options;
  options.pass.revision = transcode::recipe_revision(*fingerprint, loading, options);
  if (request.skip_current) {
    const Result<uint64_t> existing = revision_of(job.output);
    if (existing.ok() && *existing == options.pass.revision) return std::optional<std::string>();
  }

  MIPSTREAM_ASSIGN(const auto output, OutputFile::create(job.output, job.input));
  const Result<transcode::CodedTexture> coded = encode(*file, loading, options);
  if (!coded.ok()) return coded.error().in(job.input.string());
  MIPSTREAM_TRY(coded->write([&](ByteSpan bytes) { return output->write(bytes); }));
  MIPSTREAM_TRY(output->commit());
  return std::optional(job.output.string() + ": " + summary_of(*coded));
}

}  // namespace mipstream::cli

// The suite `speed`: the wavelet codec on one core, as a ratio to libjpeg-turbo at the same PSNR.
//
// Both decode from a file in memory into memory that is already mapped. Our times cover the
// container and its checksums, and for the encoder the mip chain.
#include <algorithm>
#include <cmath>

#include "bench/harness/jpeg.h"
#include "bench/harness/measure.h"
#include "bench/harness/suite.h"
#include "client/cpu/decode.h"
#include "common/blocks/bc7/bc7.h"
#include "common/core/simd.h"
#include "server/sources/images.h"
#include "server/transcode/encode.h"

namespace mipstream::bench {
namespace {

constexpr double kPsnr = 38;
constexpr int kRounds = 9;
// Less would fit in the CPU's caches.
constexpr uint64_t kLeastTexels = 4 << 20;

struct Subject {
  std::string name;
  Image image;
};

// Lays small images side by side, again and again, until they fill a large one.
Image mosaic(const std::vector<Image>& pieces) {
  Image whole(2304, 2048);
  size_t next = 0;
  for (uint32_t y = 0; y < whole.height;) {
    uint32_t rows = whole.height - y;
    for (uint32_t x = 0, index = next; x < whole.width;
         x += pieces[index++ % pieces.size()].width) {
      rows = std::min(rows, pieces[index % pieces.size()].height);
    }
    for (uint32_t x = 0; x < whole.width;) {
      const Image& piece = pieces[next++ % pieces.size()];
      const uint32_t columns = std::min(piece.width, whole.width - x);
      copy_image(piece.view().window(0, 0, columns, rows),
                 whole.mutable_view().window(x, y, columns, rows));
      x += columns;
    }
    y += rows;
  }
  return whole;
}

Result<std::vector<Subject>> load_subjects(const Arguments& arguments) {
  std::vector<std::string> defaults = odd_kodak_images();
  defaults.insert(defaults.end(), {"game/albedo_helmet_4.png", "maps/bluemarble_5400x2700.jpg"});
  MIPSTREAM_ASSIGN(const auto files, arguments.files_or(defaults));
  std::vector<Subject> subjects;
  std::vector<Image> small;
  for (const std::filesystem::path& path : files) {
    MIPSTREAM_ASSIGN(Image image, sources::load_image(path));
    // JPEG has no alpha, so neither side codes it.
    for (size_t at = 3; at < image.bytes.size(); at += 4) image.bytes[at] = 255;
    if (uint64_t{image.width} * image.height < kLeastTexels) {
      small.push_back(std::move(image));
    } else {
      subjects.push_back({path.filename().string(), std::move(image)});
    }
  }
  if (!small.empty())
    subjects.push_back({"mosaic of " + std::to_string(small.size()), mosaic(small)});
  return subjects;
}

Status decode(ByteSpan file, std::vector<Image>& levels, DecoderKind kind = DecoderKind::kSimd) {
  MIPSTREAM_ASSIGN(const client::CodedTexture coded, client::read_coded_texture(file));
  return client::decode_levels(coded, 0, levels, {.threads = 1, .decoder = kind});
}

// The right answers, from the scalar decoder and the scalar BC7 encoder.
struct Reference {
  transcode::EncodeOptions options;
  Bytes file;
  std::vector<Image> texels;
  std::vector<Image> blocks;
};

Result<Reference> make_reference(ImageView image) {
  Reference made;
  MIPSTREAM_ASSIGN(const Bytes searched, transcode::encode_to_bytes(image, {.psnr = kPsnr}));
  MIPSTREAM_ASSIGN(const client::CodedTexture coded, client::read_coded_texture(searched));
  made.options = {.settings = {.quality = coded.info().quality, .tuning = Tuning::kPsnr},
                  .pass = {.threads = 1}};
  MIPSTREAM_ASSIGN(made.file, transcode::encode_to_bytes(image, made.options));
  MIPSTREAM_ASSIGN(made.texels,
                   client::allocate_levels(coded.info(), 0, coded.info().levels, Format::kRgba8));
  MIPSTREAM_TRY(decode(made.file, made.texels, DecoderKind::kScalar));
  for (const Image& level : made.texels) {
    encode_bc7_scalar(
        level.view(),
        made.blocks.emplace_back(level.width, level.height, Format::kBc7).mutable_view(),
        Bc7Effort::kFast);
  }
  return made;
}

std::vector<Image> blank_like(std::vector<Image> images) {
  for (Image& image : images) std::ranges::fill(image.bytes, 0);
  return images;
}

Status measure(const Subject& subject, const std::vector<std::string>& targets, Table& table) {
  const ImageView image = subject.image.view();
  MIPSTREAM_ASSIGN(const Reference reference, make_reference(image));
  const int jpeg_quality = jpeg_quality_for(image, kPsnr);
  const Bytes jpeg = encode_jpeg(image, jpeg_quality);
  const double base_texels = static_cast<double>(image.width) * image.height / 1e6;
  const double all_texels =
      static_cast<double>(Pyramid({image.width, image.height}).texels()) / 1e6;

  for (const std::string& target : targets) {
    MIPSTREAM_TRY(select_simd_target(target));
    Image jpeg_texels(image.width, image.height);
    std::vector<Image> texels = blank_like(reference.texels);
    std::vector<Image> blocks = blank_like(reference.blocks);
    Bytes file;
    Bytes plain_jpeg;
    const std::vector<Job> jobs = {
        [&] { return decode_jpeg(jpeg, jpeg_texels.mutable_view()), Status(); },
        [&] { return decode(reference.file, texels); },
        [&] { return decode(reference.file, blocks); },
        [&] { return plain_jpeg = encode_jpeg(image, jpeg_quality, false), Status(); },
        [&]() -> Status {
          MIPSTREAM_ASSIGN(file, transcode::encode_to_bytes(image, reference.options));
          return {};
        }};
    MIPSTREAM_ASSIGN(const std::vector<double> seconds, best_seconds(jobs, kRounds));
    if (texels != reference.texels || blocks != reference.blocks || file != reference.file) {
      return Error{ErrorCode::kCorrupt,
                   subject.name + ": the " + target + " output differs from the reference"};
    }
    const double jpeg_decode = base_texels / seconds[0];
    const double jpeg_encode = base_texels / seconds[3];
    table.add({subject.name, target, rgb_psnr(texels[0].view(), image),
               rgb_psnr(jpeg_texels.view(), image), jpeg_decode, jpeg_encode,
               all_texels / seconds[1] / jpeg_decode, all_texels / seconds[2] / jpeg_decode,
               all_texels / seconds[4] / jpeg_encode});
  }
  return {};
}

Status run(const Arguments& arguments, Report& report) {
  MIPSTREAM_ASSIGN(const std::vector<Subject> subjects, load_subjects(arguments));
  // libjpeg-turbo stops at AVX2, so a wider target has AVX2 reported beside it.
  std::vector<std::string> targets = {current_simd_target()};
  if (targets[0] == "avx512") targets.emplace_back("avx2");
  Table& table = report.table(
      "speed",
      "libjpeg-turbo's Mtexel/s on one core, and ours over it, counting the texels of all levels",
      {"image", "simd", "psnr", "jpeg_psnr", "jpeg_decode", "jpeg_encode", "decode_rgba8",
       "decode_bc7", "encode"});
  for (const Subject& subject : subjects) MIPSTREAM_TRY(measure(subject, targets, table));
  return {};
}

const bool kRegistered = register_suite(
    {"speed", "the wavelet codec's speed near 38 dB, beside libjpeg-turbo", {}, run});

}  // namespace
}  // namespace mipstream::bench

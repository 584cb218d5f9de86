// The BC7 encoder's quality and speed, and the Vulkan decoder against the SIMD one.
#include "bench/harness/suite.h"

#include <chrono>

#include "bench/harness/jpeg.h"
#include "bench/harness/measure.h"
#include "client/cpu/decode.h"
#include "client/jobs/job_planner.h"
#include "client/jobs/read_back.h"
#include "client/jobs/recipe.h"
#include "client/vulkan/backend.h"
#include "client/vulkan/headless.h"
#include "common/blocks/bc7/bc7.h"
#include "server/sources/images.h"
#include "server/transcode/encode.h"

namespace mipstream::bench {
namespace {

constexpr int kRounds = 7;

struct Subject {
  Image source;
  client::CodedTexture coded;
  Image decoded;  // level 0
};

Result<Subject> prepare(const std::filesystem::path& path) {
  Subject subject;
  MIPSTREAM_ASSIGN(subject.source, sources::load_image(path));
  MIPSTREAM_ASSIGN(const Bytes file, transcode::encode_to_bytes(subject.source.view()));
  MIPSTREAM_ASSIGN(subject.coded, client::read_coded_texture(file));
  subject.decoded = Image(subject.source.width, subject.source.height);
  MIPSTREAM_TRY(client::decode_levels(subject.coded, 0, {&subject.decoded, 1}));
  return subject;
}

Result<std::vector<Value>> measure_bc7(const std::vector<Subject>& subjects, Bc7Effort effort) {
  std::vector<double> source_psnr;
  std::vector<double> stream_psnr;
  std::vector<double> resident_psnr;
  double texels = 0;
  double seconds = 0;
  double jpeg_seconds = 0;
  for (const Subject& subject : subjects) {
    const ImageView source = subject.source.view();
    Image blocks(source.width, source.height, Format::kBc7);
    Image result(source.width, source.height);
    const auto psnr_of_blocks = [&] {
      decode_bc7(blocks.view(), result.mutable_view());
      return rgb_psnr(source, result.view());
    };
    encode_bc7(source, blocks.mutable_view(), effort);
    source_psnr.push_back(psnr_of_blocks());
    stream_psnr.push_back(rgb_psnr(source, subject.decoded.view()));

    const Bytes jpeg = encode_jpeg(source, jpeg_quality_for(source, stream_psnr.back()));
    const Job ours = [&] {
      encode_bc7(subject.decoded.view(), blocks.mutable_view(), effort);
      return Status();
    };
    const Job theirs = [&] {
      decode_jpeg(jpeg, result.mutable_view());
      return Status();
    };
    MIPSTREAM_ASSIGN(const std::vector<double> best, best_seconds({ours, theirs}, kRounds));
    resident_psnr.push_back(psnr_of_blocks());
    texels += static_cast<double>(source.width) * source.height;
    seconds += best[0];
    jpeg_seconds += best[1];
  }
  return std::vector<Value>{effort == Bc7Effort::kFast ? "fast" : "fine",
                            mean(source_psnr),
                            mean(stream_psnr),
                            mean(resident_psnr),
                            texels / seconds / 1e6,
                            jpeg_seconds / seconds};
}

// A device's work is on no thread's clock.
Result<double> best_wall_seconds(const Job& job) {
  std::chrono::duration<double> best = std::chrono::hours(1);
  for (int round = 0; round < 3; ++round) {
    const auto start = std::chrono::steady_clock::now();
    MIPSTREAM_TRY(job());
    best = std::min<decltype(best)>(best, std::chrono::steady_clock::now() - start);
  }
  return best.count();
}

Result<std::vector<Value>> measure_decode(const std::vector<Subject>& subjects,
                                          client::Backend& backend, const client::Recipe& recipe) {
  double texels = 0;
  double device_seconds = 0;
  double simd_seconds = 0;
  for (const Subject& subject : subjects) {
    const TextureInfo& info = subject.coded.info();
    MIPSTREAM_ASSIGN(std::vector<Image> expected,
                     client::allocate_levels(info, 0, info.levels, recipe.image_format));
    std::vector<Image> actual = expected;
    std::vector<client::TileOutput> tiles;
    for (uint32_t level = info.levels; level-- > 0;) {
      for (const TileId& tile : client::tiles_in_z_order(info.pyramid(), level)) {
        const TileRect rect = info.pyramid().rect(tile);
        tiles.push_back(
            {tile, actual[level].mutable_view().window(rect.x, rect.y, rect.width, rect.height)});
      }
    }
    MIPSTREAM_ASSIGN(const double on_device, best_wall_seconds([&] {
                       return client::decode_and_read_back(backend, subject.coded, recipe, tiles);
                     }));
    MIPSTREAM_ASSIGN(const double on_cpu, best_wall_seconds([&] {
                       return client::decode_levels(subject.coded, 0, expected, {recipe.effort, 1});
                     }));
    if (actual != expected) {
      return Error{ErrorCode::kCorrupt, "the device and the SIMD decoder give different texels"};
    }
    texels += static_cast<double>(info.pyramid().texels());
    device_seconds += on_device;
    simd_seconds += on_cpu;
  }
  return std::vector<Value>{std::string(traits(recipe.image_format).name),
                            texels / device_seconds / 1e6, texels / simd_seconds / 1e6,
                            simd_seconds / device_seconds};
}

Status run(const Arguments& arguments, Report& report) {
  MIPSTREAM_ASSIGN(const auto paths, arguments.files_or(odd_kodak_images()));
  std::vector<Subject> subjects;
  for (const std::filesystem::path& path : paths) {
    MIPSTREAM_ASSIGN(subjects.emplace_back(), prepare(path));
  }

  Table& bc7 = report.table(
      "bc7",
      "Mean RGB PSNR of BC7 made from the source, of the default stream, and of BC7 made from "
      "that; the latter's speed on one core, and against libjpeg-turbo's decode",
      {"effort", "source_db", "stream_db", "resident_db", "mtexels_per_s", "to_jpeg"});
  for (const Bc7Effort effort : {Bc7Effort::kFast, Bc7Effort::kFine}) {
    MIPSTREAM_ASSIGN(bc7.rows.emplace_back(), measure_bc7(subjects, effort));
  }

  MIPSTREAM_ASSIGN(const auto device, vulkan::HeadlessDevice::create());
  MIPSTREAM_ASSIGN(const auto backend, vulkan::VulkanBackend::create(device->device(), 256 << 20));
  report.note("device", device->name() + (device->is_software() ? ", a software driver" : ""));
  Table& decode =
      report.table("decode",
                   "Mtexel/s by the wall clock, from coded bytes to all levels: on the device, "
                   "with the read-back, and on one core",
                   {"format", "device", "simd", "device_to_simd"});
  for (const Format format : {Format::kRgba8, Format::kBc7}) {
    if (!backend->can_sample(format, /*srgb=*/false)) continue;
    MIPSTREAM_ASSIGN(decode.rows.emplace_back(),
                     measure_decode(subjects, *backend,
                                    {.image_format = format, .effort = client::kFastEffort}));
  }
  return {};
}

const bool kRegistered = register_suite(
    {"gpu", "The BC7 encoder, and the Vulkan decoder against the SIMD one", {}, run});

}  // namespace
}  // namespace mipstream::bench

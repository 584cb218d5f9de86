#include "bench/stream/scene.h"

#include <random>

#include "bench/harness/jpeg.h"
#include "client/cpu/decode.h"
#include "common/core/parallel.h"
#include "common/mips/downsample.h"
#include "proto/manifest.h"
#include "server/transcode/encode.h"
#include "tests/support/programs.h"

namespace mipstream::bench {
namespace {

void paste_square(const Image& photograph, std::mt19937& random, MutableImageView to) {
  const uint32_t side = to.width;
  const uint32_t left = random() % (photograph.width - side + 1);
  const uint32_t top = random() % (photograph.height - side + 1);
  const ImageView from = photograph.view().window(left, top, side, side);
  const uint32_t turn = random() % 8;
  for (size_t y = 0; y < side; ++y) {
    for (size_t x = 0; x < side; ++x) {
      size_t column = turn & 1 ? side - 1 - x : x;
      size_t row = turn & 2 ? side - 1 - y : y;
      if (turn & 4) std::swap(column, row);
      store_le(to.row(y) + 4 * x, load_le<uint32_t>(from.row(row) + 4 * column) | 0xFF000000);
    }
  }
}

Coding jpeg_coding(std::span<const Sample> samples, const std::vector<Image>& exact,
                   const std::vector<Image>& ours) {
  Coding coding;
  for (uint32_t level = 0; level < exact.size(); ++level) {
    const ImageView image = exact[level].view();
    const Bytes file =
        encode_jpeg(image, jpeg_quality_for(image, rgb_psnr(ours[level].view(), image)));
    Image decoded(image.width, image.height);
    decode_jpeg(file, decoded.mutable_view());
    coding.bytes.push_back(file.size());
    coding.squared_errors.push_back(
        squared_frame_error(samples, exact, mip_chain(std::move(decoded)), level));
  }
  coding.squared_errors.push_back(squared_frame_error(samples, exact, {}, 0));
  return coding;
}

}  // namespace

Image mosaic(const std::vector<Image>& photographs, uint32_t size, uint32_t seed) {
  uint32_t side = std::min(512U, size);
  for (const Image& photograph : photographs) {
    side = std::bit_floor(std::min({side, photograph.width, photograph.height}));
  }
  std::mt19937 random(seed);
  Image image(size, size);
  for (uint32_t y = 0; y < size; y += side) {
    for (uint32_t x = 0; x < size; x += side) {
      const Image& photograph = photographs[random() % photographs.size()];
      paste_square(photograph, random, image.mutable_view().window(x, y, side, side));
    }
  }
  return image;
}

Result<std::vector<Image>> decode_whole(ByteSpan file, Format format) {
  MIPSTREAM_ASSIGN(const client::CodedTexture coded, client::read_coded_texture(file));
  MIPSTREAM_ASSIGN(std::vector<Image> levels,
                   client::allocate_levels(coded.info(), 0, coded.info().levels, format));
  MIPSTREAM_TRY(client::decode_levels(coded, 0, levels, {.threads = 1}));
  return levels;
}

Result<Scene> make_scene(const std::vector<Image>& photographs, uint32_t textures, bool with_jpeg,
                         const std::filesystem::path& folder) {
  Scene scene = {folder, Field(textures), std::vector<SceneTexture>(textures)};
  const std::vector<std::vector<Sample>> samples = scene.field.samples(0);
  for (const std::vector<Sample>& some : samples) scene.first_frame_samples += some.size();

  const auto make_texture = [&](size_t index, unsigned /*worker*/) -> Status {
    SceneTexture& texture = scene.textures[index];
    Image image = mosaic(photographs, kFieldTextureSize, index);
    MIPSTREAM_ASSIGN(const Bytes file,
                     transcode::encode_to_bytes(image.view(), {.pass = {.threads = 1}}));
    MIPSTREAM_ASSIGN(const proto::OpenedHead head, proto::open_head(file));
    texture.name = std::to_string(index) + ".mstx";
    texture.ours.bytes = head.texture.level_bytes;
    test::write_file(folder / texture.name, file);
    if (!with_jpeg) return {};

    const std::vector<Image> exact = mip_chain(std::move(image));
    MIPSTREAM_ASSIGN(const std::vector<Image> decoded, decode_whole(file, Format::kRgba8));
    for (uint32_t level = 0; level <= decoded.size(); ++level) {
      texture.ours.squared_errors.push_back(
          squared_frame_error(samples[index], exact, std::span(decoded).subspan(level), level));
    }
    texture.jpeg = jpeg_coding(samples[index], exact, decoded);
    return {};
  };
  MIPSTREAM_TRY(parallel_for(textures, 0, make_texture));
  return scene;
}

}  // namespace mipstream::bench

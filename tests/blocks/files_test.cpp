#include <unistd.h>

#include <fstream>

#include "common/blocks/blocks.h"
#include "common/files/dds.h"
#include "common/files/ktx2.h"
#include "common/mips/downsample.h"
#include "tests/support/checks.h"
#include "tests/support/pictures.h"

namespace mipstream {
namespace {

using test::value_of;

Bytes contents(const std::filesystem::path& path) {
  std::ifstream file(path, std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}

std::vector<Image> chain_in(Format format, uint32_t width = 37, uint32_t height = 22) {
  std::vector<Image> levels;
  for (const Image& texels : mip_chain(test::scene_with_alpha(width, height))) {
    levels.emplace_back(texels.width, texels.height, format);
    EXPECT_OK(encode_blocks(texels.view(), levels.back().mutable_view()));
  }
  return levels;
}

Bytes rgba_from_pillow(const Bytes& file) {
  const std::string path = ::testing::TempDir() + "pillow-" + std::to_string(getpid());
  std::ofstream(path, std::ios::binary) << std::string(file.begin(), file.end());
  const std::string script =
      "import sys, PIL.Image; texels = PIL.Image.open(sys.argv[1]).convert('RGBA').tobytes(); "
      "open(sys.argv[1], 'wb').write(texels)";
  EXPECT_EQ(std::system(("/usr/bin/python3 -c \"" + script + "\" '" + path + "'").c_str()), 0);
  Bytes texels = contents(path);
  std::filesystem::remove(path);
  return texels;
}

TEST(Dds, PillowReadsTheSameTexels) {
  for (const Format format :
       {Format::kRgba8, Format::kBc1, Format::kBc3, Format::kBc4, Format::kBc5, Format::kBc7}) {
    const FormatTraits& layout = traits(format);
    std::vector<Image> levels = chain_in(layout.format);
    // The lower half is any bits at all, to reach the modes that our encoders seldom use.
    Bytes& bytes = levels[0].bytes;
    if (layout.format != Format::kBc7) {
      std::ranges::copy(test::noise(bytes.size() / 8, 1).bytes, bytes.begin() + bytes.size() / 2);
    }
    Image expected(levels[0].width, levels[0].height);
    ASSERT_OK(decode_blocks(levels[0].view(), expected.mutable_view()));
    // Pillow shows BC4 as grey.
    for (size_t at = 0; layout.format == Format::kBc4 && at < expected.bytes.size(); at += 4) {
      expected.bytes[at + 1] = expected.bytes[at + 2] = expected.bytes[at];
    }
    EXPECT_EQ(rgba_from_pillow(value_of(write_dds(views_of(levels), true))), expected.bytes)
        << layout.name;
  }
}

TEST(TextureFiles, RefuseWhatIsNoMipChain) {
  std::vector<Image> levels = chain_in(Format::kBc1);
  levels.erase(levels.begin() + 1);
  EXPECT_FALSE(write_dds(views_of(levels), true).ok());
  EXPECT_FALSE(write_ktx2(views_of(levels), true).ok());
  EXPECT_FALSE(write_ktx2({}, true).ok());
}

TEST(Ktx2, IndexPointsAtAlignedLevelsFromCoarseToFine) {
  for (const FormatTraits& layout : all_formats()) {
    const std::vector<Image> levels = chain_in(layout.format);
    const Bytes file = value_of(write_ktx2(views_of(levels), true));
    ASSERT_EQ(load_le<uint32_t>(&file[40]), levels.size());
    uint64_t end = file.size();
    for (size_t level = 0; level < levels.size(); ++level) {
      const auto [start, size] = load_le<std::array<uint64_t, 2>>(&file[80 + 24 * level]);
      ASSERT_EQ((start + size + 3) / 4, (end + 3) / 4);
      EXPECT_EQ(start % layout.block_bytes, 0U);
      EXPECT_EQ(Bytes(file.begin() + start, file.begin() + start + size), levels[level].bytes);
      end = start;
    }
  }
}

// The Vulkan format, then the data format descriptor.
Bytes description_in(const Bytes& file) {
  const auto [start, size] = load_le<std::array<uint32_t, 2>>(&file.at(48));
  Bytes description(file.begin() + 12, file.begin() + 20);
  append(description, ByteSpan(file).subspan(start, size));
  return description;
}

TEST(Ktx2, DescribesFormatsAsKhronosToolsDo) {
  REQUIRE_CORPUS();
  for (const auto& [name, format, srgb] :
       {std::tuple("valid_R8G8B8A8_SRGB_2D_MIP.ktx2", Format::kRgba8, true),
        std::tuple("texturearray_bc3_unorm.ktx2", Format::kBc3, false),
        std::tuple("Ryfjallet_cubemap_bc7.ktx2", Format::kBc7, true),
        std::tuple("texturearray_etc2_unorm.ktx2", Format::kEtc1, false)}) {
    EXPECT_EQ(description_in(value_of(write_ktx2(views_of(chain_in(format)), srgb))),
              description_in(contents(test::corpus() / "formats/ktx2" / name)))
        << name;
  }
}

}  // namespace
}  // namespace mipstream

// Cube maps, arrays and colour spaces in DDS and KTX2 files, and the commands that write them.
#include "common/blocks/blocks.h"
#include "common/core/half.h"
#include "common/files/dds.h"
#include "common/files/ktx2.h"
#include "common/files/parse/stored_texture.h"
#include "common/mips/downsample.h"
#include "tests/support/checks.h"
#include "tests/support/pictures.h"
#include "tests/support/programs.h"

namespace mipstream {
namespace {

using enum Format;
using test::value_of;
using Chains = std::vector<std::vector<Image>>;

bool is_ktx2(const Bytes& file) { return file.at(1) == 'K'; }

StoredTexture parsed(const Bytes& file) {
  const ParserInput input = {
      file.size(), [&](uint64_t offset, uint64_t size) -> Result<Bytes> {
        const ByteSpan rest = ByteSpan(file).subspan(std::min<uint64_t>(offset, file.size()));
        return Bytes(rest.begin(), rest.begin() + std::min<uint64_t>(size, rest.size()));
      }};
  return value_of(is_ktx2(file) ? parse_ktx2(input) : parse_dds(input));
}

Chains chains_in(const Bytes& file, Format format) {
  const StoredTexture stored = parsed(file);
  Chains chains(size_t{stored.layers} * stored.faces);
  for (size_t index = 0; index < chains.size(); ++index) {
    for (uint32_t level = 0; level < stored.levels.size(); ++level) {
      const Extent size = stored.level_extent(level);
      const uint64_t start =
          stored.levels[level].offset + index * stored.levels[level].surface_stride;
      EXPECT_EQ(stored.surface_bytes(level), traits(format).image_bytes(size.width, size.height));
      chains[index].emplace_back(ImageView{&file.at(start), static_cast<uint32_t>(size.width),
                                           static_cast<uint32_t>(size.height),
                                           stored.row_bytes(level), format});
    }
  }
  return chains;
}

std::vector<Image> chain_of(const Image& base, Format format) {
  std::vector<Image> levels;
  for (const Image& texels : mip_chain(base)) {
    EXPECT_OK(encode_blocks(
        texels.view(), levels.emplace_back(texels.width, texels.height, format).mutable_view()));
  }
  return levels;
}

TEST(Writers, EveryFormatShapeAndColourSpaceReadsBack) {
  for (const FormatTraits& layout : all_formats()) {
    for (const TextureShape shape : {TextureShape{1, 1}, {1, 6}, {3, 1}, {2, 6}}) {
      SCOPED_TRACE(std::string(layout.name) + " in " + std::to_string(shape.chains()));
      Chains chains;
      while (chains.size() < shape.chains())
        chains.push_back(chain_of(test::noise(9, 9, chains.size()), layout.format));
      for (const bool srgb : {false, true}) {
        const Bytes ktx2 = value_of(write_ktx2(views_of(chains), srgb, shape));
        EXPECT_EQ(chains_in(ktx2, layout.format), chains);
        EXPECT_EQ(parsed(ktx2).faces, shape.faces);
        EXPECT_EQ(parsed(ktx2).color_space == ColorSpace::kSrgb,
                  srgb && (layout.has_srgb || layout.format == kRgba16));

        const Result<Bytes> dds = write_dds(views_of(chains), srgb, shape);
        const bool has_no_name =
            is_etc_family(layout.format) && (layout.channels < 3 || shape.layers > 1);
        ASSERT_EQ(dds.ok(), !has_no_name);
        if (has_no_name) continue;
        EXPECT_EQ(chains_in(*dds, layout.format), chains);
        EXPECT_EQ(parsed(*dds).faces, shape.faces);
        if (!layout.has_srgb || is_etc_family(layout.format)) continue;
        EXPECT_EQ(parsed(*dds).color_space == ColorSpace::kLinear, !srgb);
      }
    }
  }
}

TEST(Writers, RefuseWhatIsNoCube) {
  const Chains oblong(6, chain_of(test::noise(8, 4), kBc1));
  EXPECT_FALSE(write_dds(views_of(oblong), true, {.faces = 6}).ok());
  const Chains five(5, chain_of(test::noise(8, 8), kBc1));
  EXPECT_FALSE(write_ktx2(views_of(five), true, {.faces = 6}).ok());
}

// The header up to the index, the format's descriptor, and the texels.
Bytes without_metadata(const Bytes& file) {
  const auto [start, size] = load_le<std::array<uint32_t, 2>>(&file.at(48));
  Bytes kept(file.begin(), file.begin() + 48);
  append(kept, ByteSpan(file).subspan(start, size));
  append(kept, ByteSpan(file).subspan(parsed(file).levels.back().offset));
  return kept;
}

TEST(Writers, RemakeTheFilesOfKhronosTools) {
  REQUIRE_CORPUS();
  for (const auto& [name, format] : {std::pair("valid_R8G8B8A8_SRGB_CUBE_ARRAY_MIP.ktx2", kRgba8),
                                     {"valid_R8G8B8A8_SRGB_CUBE_MIP.ktx2", kRgba8},
                                     {"valid_R16G16B16A16_SFLOAT_2D_MIP.ktx2", kRgba16f},
                                     {"valid_ASTC_4x4_SRGB_BLOCK_2D_MIP.ktx2", kAstc},
                                     {"texturearray_etc2_unorm.ktx2", kEtc2}}) {
    const Bytes theirs = test::read_file(test::corpus() / "formats/ktx2" / name);
    const StoredTexture stored = parsed(theirs);
    const Bytes ours = value_of(write_ktx2(views_of(chains_in(theirs, format)),
                                           stored.color_space == ColorSpace::kSrgb,
                                           {stored.layers, stored.faces}));
    EXPECT_TRUE(without_metadata(ours) == without_metadata(theirs)) << name;
  }
}

class Commands : public ::testing::Test {
 protected:
  // As a source, and as a lossless stream of that.
  void prepare(const Chains& chains, bool srgb, TextureShape shape = {}) {
    test::write_file(source_, value_of(write_ktx2(views_of(chains), srgb, shape)));
    ASSERT_EQ(test::run_mipstream({"encode", source_, stream_, "--lossless"}).status, 0);
  }

  // The file that both compress and decode write.
  Bytes output(const std::string& format, const std::string& name = "out.ktx2") {
    const std::string path = folder_ / name;
    const test::Outcome compressed =
        test::run_mipstream({"compress", source_, path, "--format", format});
    EXPECT_EQ(compressed.status, 0) << compressed.err;
    Bytes file = test::read_file(path);
    const test::Outcome decoded = test::run_mipstream(
        {"decode", stream_, path, "--format", format, "--effort", "0", "--device", "cpu"});
    EXPECT_EQ(decoded.status, 0) << decoded.err;
    EXPECT_TRUE(test::read_file(path) == file) << format;
    return file;
  }

  test::TempFolder folder_;
  std::string source_ = folder_ / "in.ktx2";
  std::string stream_ = folder_ / "in.mstx";
};

TEST_F(Commands, WriteEveryLevelOfEveryFormatAtAwkwardSizes) {
  // Each size takes a quarter of the formats, since every run of the program costs a start.
  size_t first = 0;
  for (const auto& [width, height] : {std::pair(1, 1), {3, 5}, {600, 581}, {1024, 4}}) {
    const Image base = test::scene(width, height);
    prepare({mip_chain(base)}, true);
    for (size_t index = first++; index < all_formats().size(); index += 4) {
      const FormatTraits& layout = all_formats()[index];
      EXPECT_TRUE(chains_in(output(std::string(layout.name)), layout.format) ==
                  Chains{chain_of(base, layout.format)})
          << layout.name << ", " << width << " wide";
    }
  }
}

TEST_F(Commands, KeepAnArrayOfCubesAndItsAlpha) {
  Chains texels;
  Chains blocks;
  for (uint32_t seed = 0; seed < 12; ++seed) {
    texels.push_back(mip_chain(test::noise(10, 10, seed)));
    blocks.push_back(chain_of(texels.back()[0], kEtc2Rgba));
  }
  prepare(texels, true, {2, 6});
  EXPECT_EQ(chains_in(output("etc2"), kEtc2Rgba), blocks);
  const StoredTexture dds = parsed(output("bc7", "out.dds"));
  EXPECT_EQ(std::tuple(dds.layers, dds.faces, dds.color_space),
            std::tuple(2, 6, ColorSpace::kSrgb));

  const test::Outcome refused =
      test::run_mipstream({"compress", source_, folder_ / "no.dds", "--format", "eac-r11"});
  EXPECT_EQ(refused.status, 1);
  EXPECT_NE(refused.err.find(".ktx2"), std::string::npos) << refused.err;
  EXPECT_FALSE(std::filesystem::exists(folder_ / "no.dds"));
}

TEST_F(Commands, KeepHdrLinearAndMakeItSrgbInEightBits) {
  Image light(1, 1, kRgba16f);
  store_le(light.bytes.data(),
           std::array{float_to_half(0.5F), float_to_half(9), uint16_t{0}, kHalfOne});
  prepare({{light}}, false);
  const Bytes hdr = output("bc6h", "out.dds");
  EXPECT_EQ(parsed(hdr).color_space, ColorSpace::kLinear);
  Image texels(1, 1, kRgba16f);
  ASSERT_OK(decode_blocks(chains_in(hdr, kBc6h)[0][0].view(), texels.mutable_view()));
  EXPECT_EQ(texels, light);
  const Bytes clamped = output("rgba8");
  EXPECT_EQ(parsed(clamped).color_space, ColorSpace::kSrgb);
  EXPECT_EQ(chains_in(clamped, kRgba8)[0][0].bytes, (Bytes{188, 255, 0, 255}));
}

}  // namespace
}  // namespace mipstream

#include "common/blocks/blocks.h"

#include <squish.h>

#include "tests/support/checks.h"
#include "tests/support/pictures.h"
#include "tests/support/simd_targets.h"

namespace mipstream {
namespace {

constexpr std::array kFormats = {Format::kBc1, Format::kBc3, Format::kBc4, Format::kBc5,
                                 Format::kEtc1};

Image encoded(const Image& texels, Format format, int effort = kDefaultBlockEffort) {
  Image blocks(texels.width, texels.height, format);
  EXPECT_OK(encode_blocks(texels.view(), blocks.mutable_view(), effort));
  return blocks;
}

Image decoded(const Image& blocks) {
  Image texels(blocks.width, blocks.height);
  EXPECT_OK(decode_blocks(blocks.view(), texels.mutable_view()));
  return texels;
}

size_t channels_of(Format format) {
  return format == Format::kBc4 ? 1 : format == Format::kBc5 ? 2 : format == Format::kBc3 ? 4 : 3;
}

double kept_psnr(const Image& source, const Image& blocks) {
  const Image texels = decoded(blocks);
  const size_t channels = channels_of(blocks.format);
  uint64_t error = 0;
  for (size_t at = 0; at < source.bytes.size(); ++at) {
    const int gap = at % 4 < channels ? source.bytes[at] - texels.bytes[at] : 0;
    error += gap * gap;
  }
  return psnr(error, source.bytes.size() / 4 * channels);
}

constexpr std::array<std::pair<Format, int>, 2> kSquishFormats = {
    {{Format::kBc1, squish::kDxt1}, {Format::kBc3, squish::kDxt5}}};

TEST(Blocks, AnyBitsDecodeAsInLibsquish) {
  for (const auto& [format, flags] : kSquishFormats) {
    Image blocks(61, 30, format);
    blocks.bytes = test::noise(blocks.bytes.size() / 4, 1).bytes;
    Image expected(61, 30);
    squish::DecompressImage(expected.bytes.data(), 61, 30, blocks.bytes.data(), flags);
    EXPECT_EQ(decoded(blocks), expected) << traits(format).name;
  }
}

TEST(Blocks, KeepUpWithLibsquishClusterFit) {
  for (const auto& [format, flags] : kSquishFormats) {
    const Image source =
        format == Format::kBc3 ? test::scene_with_alpha(64, 64) : test::scene(64, 64);
    Image theirs(64, 64, format);
    squish::CompressImage(source.bytes.data(), 64, 64, theirs.bytes.data(),
                          flags | squish::kColourClusterFit);
    EXPECT_GT(kept_psnr(source, encoded(source, format)), kept_psnr(source, theirs) - 0.15);
    EXPECT_GT(kept_psnr(source, encoded(source, format, 9)), kept_psnr(source, theirs));
  }
}

TEST(Blocks, EffortBuysFidelity) {
  const Image source = test::scene_with_alpha(96, 64);
  for (const Format format : kFormats) {
    const double fast = kept_psnr(source, encoded(source, format, 0));
    const double usual = kept_psnr(source, encoded(source, format));
    EXPECT_GT(fast, 37) << traits(format).name;
    EXPECT_GT(usual, fast) << traits(format).name;
    EXPECT_GT(kept_psnr(source, encoded(source, format, 9)), usual) << traits(format).name;
  }
}

TEST(Blocks, EveryTargetGivesTheSameBytes) {
  for (const Image& source : {test::scene_with_alpha(70, 21), test::noise(33, 9)}) {
    for (const Format format : kFormats) {
      for (const int effort : {0, 4, 9}) {
        const Image expected = encoded(source, format, effort);
        test::on_each_simd_target([&] { EXPECT_EQ(encoded(source, format, effort), expected); });
      }
    }
  }
}

TEST(Blocks, FlatColoursStayCloseAndOpaque) {
  for (int value = 0; value < 256; ++value) {
    Image source(1, 1);
    source.bytes = {static_cast<uint8_t>(value), static_cast<uint8_t>(255 - value),
                    static_cast<uint8_t>(value * 7), static_cast<uint8_t>(value)};
    const Image bc1 = decoded(encoded(source, Format::kBc1));
    for (int c = 0; c < 3; ++c) EXPECT_NEAR(bc1.bytes[c], source.bytes[c], 2);
    EXPECT_EQ(bc1.bytes[3], 255);
    EXPECT_EQ(decoded(encoded(source, Format::kBc3)).bytes[3], value);
    EXPECT_EQ(decoded(encoded(source, Format::kBc5)).bytes,
              (Bytes{source.bytes[0], source.bytes[1], 0, 255}));
  }
}

TEST(Blocks, AWindowCodesAsItDoesInTheWhole) {
  const Image source = test::scene_with_alpha(83, 23);
  for (const FormatTraits& layout : all_formats().first(7)) {
    const Image whole = encoded(source, layout.format);
    EXPECT_EQ(encoded(Image(source.view().window(12, 8, 71, 15)), layout.format),
              Image(whole.view().window(12, 8, 71, 15)));
    EXPECT_GT(kept_psnr(source, whole), 36) << layout.name;
  }
}

TEST(Blocks, MismatchedArgumentsAreRefused) {
  Image texels(8, 8);
  Image blocks(8, 8, Format::kBc1);
  Image smaller(4, 8, Format::kBc1);
  EXPECT_FALSE(encode_blocks(texels.view(), smaller.mutable_view()).ok());
  EXPECT_FALSE(encode_blocks(blocks.view(), blocks.mutable_view()).ok());
  EXPECT_FALSE(encode_blocks(texels.view(), blocks.mutable_view(), 10).ok());
  EXPECT_FALSE(decode_blocks(smaller.view(), texels.mutable_view()).ok());
}

}  // namespace
}  // namespace mipstream

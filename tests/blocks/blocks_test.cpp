#include "common/blocks/blocks.h"

#include <squish.h>

#include <cmath>
#include <map>

#include "common/core/half.h"
#include "tests/support/block_pictures.h"
#include "tests/support/checks.h"
#include "tests/support/pictures.h"
#include "tests/support/programs.h"
#include "tests/support/simd_targets.h"

namespace mipstream {
namespace {

using enum Format;

constexpr std::array kFormats = {kBc1,  kBc3,      kBc4,    kBc5,     kEtc1,
                                 kEtc2, kEtc2Rgba, kEacR11, kEacRg11, kAstc};

Image encoded(const Image& texels, Format format, int effort = kDefaultBlockEffort) {
  Image blocks(texels.width, texels.height, format);
  EXPECT_OK(encode_blocks(texels.view(), blocks.mutable_view(), effort));
  return blocks;
}

Image decoded(const Image& blocks, Format format = kRgba8, bool srgb = true) {
  Image texels(blocks.width, blocks.height, format);
  EXPECT_OK(decode_blocks(blocks.view(), texels.mutable_view(), srgb));
  return texels;
}

Image deep_texels(Format format, const std::vector<uint16_t>& samples) {
  Image image(2 * samples.size() / traits(format).block_bytes, 1, format);
  std::memcpy(image.bytes.data(), samples.data(), image.bytes.size());
  return image;
}

int largest_gap(const Bytes& a, const Bytes& b) {
  EXPECT_EQ(a.size(), b.size());
  int largest = 0;
  for (size_t at = 0; at < std::min(a.size(), b.size()); ++at)
    largest = std::max(largest, std::abs(a[at] - b[at]));
  return largest;
}

double kept_psnr(const Image& source, const Image& blocks) {
  const Image texels = decoded(blocks);
  const size_t channels = traits(blocks.format).channels;
  uint64_t error = 0;
  for (size_t at = 0; at < source.bytes.size(); ++at) {
    const int gap = at % 4 < channels ? source.bytes[at] - texels.bytes[at] : 0;
    error += gap * gap;
  }
  return psnr(error, source.bytes.size() / 4 * channels);
}

constexpr std::array<std::pair<Format, int>, 2> kSquishFormats = {
    {{kBc1, squish::kDxt1}, {kBc3, squish::kDxt5}}};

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
    const Image source = format == kBc3 ? test::scene_with_alpha(64, 64) : test::scene(64, 64);
    Image theirs(64, 64, format);
    squish::CompressImage(source.bytes.data(), 64, 64, theirs.bytes.data(),
                          flags | squish::kColourClusterFit);
    // The real-time fit loses more in this quiet picture than in photographs.
    EXPECT_GT(kept_psnr(source, encoded(source, format)), kept_psnr(source, theirs) - 1.1);
    EXPECT_GT(kept_psnr(source, encoded(source, format, 5)), kept_psnr(source, theirs) - 0.15);
    EXPECT_GT(kept_psnr(source, encoded(source, format, 9)), kept_psnr(source, theirs));
  }
}

TEST(Blocks, MeetTheirTargetsOnTheOddKodakImages) {
  REQUIRE_CORPUS();
  std::map<Format, double> means;
  for (int number = 1; number < 24; number += 2) {
    const std::string name = (number < 10 ? "kodim0" : "kodim") + std::to_string(number) + ".png";
    const test::Outcome pam =
        test::run({"convert", test::corpus() / "kodak" / name, "-alpha", "on", "pam:-"});
    const bool is_upright = pam.out.find("WIDTH 512") < 10;
    Image source(is_upright ? 512 : 768, is_upright ? 768 : 512);
    ASSERT_GT(pam.out.size(), source.bytes.size()) << pam.err;
    source.bytes.assign(pam.out.end() - source.bytes.size(), pam.out.end());
    for (const Format format : {kBc1, kBc7, kAstc}) {
      means[format] += rgb_psnr(source.view(), decoded(encoded(source, format)).view()) / 12;
    }
  }
  // Beside libsquish's cluster fit and astcenc -fast, as `mipstream-bench formats` measures them.
  EXPECT_GT(means[kBc1], 36.47 - 0.5);
  EXPECT_GT(means[kAstc], 44.7 - 1.5);
  EXPECT_GT(means[kBc7], 43);
}

TEST(Blocks, EffortBuysFidelity) {
  const Image source = test::scene_with_alpha(96, 64);
  for (const Format format : kFormats) {
    const double fast = kept_psnr(source, encoded(source, format));
    EXPECT_GT(fast, 37) << traits(format).name;
    EXPECT_EQ(encoded(source, format, 0), encoded(source, format));
    if (format == kEacR11 || format == kEacRg11) continue;  // they have one effort
    EXPECT_GT(kept_psnr(source, encoded(source, format, 9)), fast) << traits(format).name;
  }
}

TEST(Blocks, EveryTargetGivesTheSameBytes) {
  for (const Image& source : {test::scene_with_alpha(70, 21), test::extreme_blocks(133, 29)}) {
    for (const Format format : kFormats) {
      for (const int effort : {0, 9}) {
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
    const Image bc1 = decoded(encoded(source, kBc1));
    for (int c = 0; c < 3; ++c) EXPECT_NEAR(bc1.bytes[c], source.bytes[c], 2);
    EXPECT_EQ(bc1.bytes[3], 255);
    EXPECT_EQ(decoded(encoded(source, kBc3)).bytes[3], value);
    EXPECT_EQ(decoded(encoded(source, kBc5)).bytes,
              (Bytes{source.bytes[0], source.bytes[1], 0, 255}));
  }
}

TEST(Blocks, AWindowCodesAsItDoesInTheWhole) {
  const Image source = test::scene_with_alpha(83, 23);
  for (const FormatTraits& layout : all_formats()) {
    const Image whole = encoded(source, layout.format);
    EXPECT_EQ(encoded(Image(source.view().window(12, 8, 71, 15)), layout.format),
              Image(whole.view().window(12, 8, 71, 15)));
    EXPECT_GT(kept_psnr(source, whole), layout.format == kBc6h ? 30 : 36) << layout.name;
  }
}

TEST(Blocks, ClearAndSolidStayExact) {
  for (const Image& source : {test::extreme_blocks(256, 96), test::scene_with_alpha(64, 64)}) {
    for (const Format format : {kBc3, kBc7, kEtc2Rgba, kAstc, kBc4, kEacR11}) {
      for (const int effort : {0, 5}) {
        const Image texels = decoded(encoded(source, format, effort), kRgba16);
        size_t moved = 0;
        for (size_t at = traits(format).channels - 1; at < source.bytes.size(); at += 4) {
          if (source.bytes[at] % 255 == 0 && texels.bytes[2 * at] != source.bytes[at]) ++moved;
          if (source.bytes[at] % 255 == 0 && texels.bytes[2 * at + 1] != source.bytes[at]) ++moved;
        }
        EXPECT_EQ(moved, 0U) << traits(format).name << " at effort " << effort;
      }
    }
  }
}

TEST(Blocks, QuietChannelsAndFlatAstcAreExact) {
  Image source = test::noise(4 * 251, 4);
  for (size_t at = 0; at < source.bytes.size(); ++at)
    source.bytes[at] = at / 16 % 251 + source.bytes[at] % 6;
  for (const Format format : {kBc5, kEacRg11}) {
    EXPECT_TRUE(std::isinf(kept_psnr(source, encoded(source, format)))) << traits(format).name;
  }
  for (uint32_t seed = 0; seed < 200; ++seed) {
    const Image texel = test::noise(1, 1, seed);
    EXPECT_EQ(decoded(encoded(texel, kAstc)), texel);
  }
}

TEST(Blocks, AstcencReadsOurAstcAsWeDo) {
  const test::TempFolder folder;
  for (const int effort : {0, 9}) {
    const Image blocks = encoded(test::extreme_blocks(255, 254), kAstc, effort);
    Bytes file = {0x13, 0xAB, 0xA1, 0x5C, 4, 4, 1, 255, 0, 0, 254, 0, 0, 1, 0, 0};
    append(file, blocks.bytes);
    test::write_file(folder / "in.astc", file);
    ASSERT_EQ(
        test::run({"astcenc", "-ds", folder / "in.astc", folder / "out.ktx", "-j", "1"}).status, 0);
    const Bytes theirs = test::read_file(folder / "out.ktx");
    const Bytes ours = decoded(blocks).bytes;
    ASSERT_GT(theirs.size(), ours.size());
    EXPECT_LE(largest_gap(Bytes(theirs.end() - ours.size(), theirs.end()), ours), 1);
  }
}

TEST(Blocks, ForeignAstcIsRefusedByName) {
  Image blocks = encoded(test::scene(4, 4), kAstc);
  store_le<uint16_t>(blocks.bytes.data(), 0x051);
  Image texels(4, 4);
  const Status status = decode_blocks(blocks.view(), texels.mutable_view());
  ASSERT_FALSE(status.ok());
  EXPECT_NE(status.error().message.find("mode 81"), std::string::npos) << status.error().message;
}

TEST(Blocks, Bc6hFollowsLightOverManyStops) {
  const Image scene = test::scene(96, 64);
  Image source(96, 64, kRgba16f);
  for (size_t at = 0; at < scene.bytes.size(); ++at) {
    store_le(&source.bytes[2 * at], float_to_half(std::exp2(scene.bytes[at] / 16.0F - 6)));
  }
  const Image blocks = encoded(source, kBc6h);
  test::on_each_simd_target([&] { EXPECT_EQ(encoded(source, kBc6h), blocks); });
  const Image texels = decoded(blocks, kRgba16f);
  Image stops = scene;
  for (size_t at = 0; at < scene.bytes.size(); ++at) {
    const float value = half_to_float(load_le<uint16_t>(&texels.bytes[2 * at]));
    stops.bytes[at] = std::clamp<long>(std::lround((std::log2(value) + 6) * 16), 0, 255);
  }
  EXPECT_GT(rgb_psnr(scene.view(), stops.view()), 40);
}

TEST(Blocks, Bc6hKeepsFlatBlocksAndMendsStrangeValues) {
  for (uint16_t half = 0; half < 0x7C00; half += 37) {
    const Image texel = deep_texels(kRgba16f, {half, uint16_t(0x7BFF - half), kHalfOne, kHalfOne});
    ASSERT_EQ(decoded(encoded(texel, kBc6h), kRgba16f), texel) << half;
  }
  // Minus one, NaN and infinity.
  EXPECT_EQ(decoded(encoded(deep_texels(kRgba16f, {0xBC00, 0x7E00, 0x7C00, 0}), kBc6h), kRgba16f),
            deep_texels(kRgba16f, {0, 0, 0x7BFF, kHalfOne}));
}

TEST(Conversions, EightBitsSurviveEveryDeeperFormat) {
  const Image source = test::noise(300, 70);
  for (const Format format : {kRgba16, kRgba16f}) {
    for (const bool srgb : {false, true}) {
      const Image deep = decoded(source, format, srgb);
      EXPECT_EQ(decoded(deep, kRgba8, srgb), source);
    }
    EXPECT_EQ(encoded(decoded(source, format), kBc3), encoded(source, kBc3));
    EXPECT_EQ(decoded(decoded(encoded(source, kBc3), format)), decoded(encoded(source, kBc3)));
  }
}

TEST(Conversions, SixteenBitsRoundToTheNearest) {
  std::vector<uint16_t> samples(1 << 16);
  Bytes nearest;
  for (size_t value = 0; value < samples.size(); ++value) {
    samples[value] = value;
    nearest.push_back(std::lround(static_cast<double>(value) / 257));
  }
  EXPECT_EQ(decoded(deep_texels(kRgba16, samples)).bytes, nearest);
  const Image red = encoded(deep_texels(kRgba16, {1234, 5, 6, 7}), kR16);
  EXPECT_EQ(red, deep_texels(kR16, {1234}));
  EXPECT_EQ(decoded(red, kRgba16), deep_texels(kRgba16, {1234, 0, 0, 65535}));
}

TEST(Conversions, HalvesClampAndTakeTheCurveInColourAlone) {
  // Four halves; then minus one, NaN, infinity and two.
  const Image light =
      deep_texels(kRgba16f, {0x3800, 0x3800, 0x3800, 0x3800, 0xBC00, 0x7E00, 0x7C00, 0x4000});
  EXPECT_EQ(decoded(light, kRgba8, true).bytes, (Bytes{188, 188, 188, 128, 0, 0, 255, 255}));
  EXPECT_EQ(decoded(light, kRgba8, false).bytes, (Bytes{128, 128, 128, 128, 0, 0, 255, 255}));
}

TEST(Blocks, MismatchedArgumentsAreRefused) {
  Image texels(8, 8);
  Image blocks(8, 8, kBc1);
  Image smaller(4, 8, kBc1);
  EXPECT_FALSE(encode_blocks(texels.view(), smaller.mutable_view()).ok());
  EXPECT_FALSE(encode_blocks(blocks.view(), blocks.mutable_view()).ok());
  EXPECT_FALSE(encode_blocks(texels.view(), blocks.mutable_view(), 10).ok());
  EXPECT_FALSE(decode_blocks(smaller.view(), texels.mutable_view()).ok());
}

}  // namespace
}  // namespace mipstream

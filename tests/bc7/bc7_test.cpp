// The decoder that judges these is itself checked against Vulkan drivers, in tests/vulkan.
#include "common/blocks/bc7/bc7.h"

#include <png.h>

#include "tests/support/block_pictures.h"
#include "tests/support/checks.h"
#include "tests/support/pictures.h"
#include "tests/support/simd_targets.h"

namespace mipstream {
namespace {

class Bc7 : public ::testing::TestWithParam<Bc7Effort> {
 protected:
  static Image encoded(ImageView source) {
    Image blocks(source.width, source.height, Format::kBc7);
    encode_bc7(source, blocks.mutable_view(), GetParam());
    return blocks;
  }

  static Image round_trip(const Image& source) {
    Image texels(source.width, source.height);
    decode_bc7(encoded(source.view()).view(), texels.mutable_view());
    return texels;
  }
};

INSTANTIATE_TEST_SUITE_P(, Bc7, ::testing::Values(Bc7Effort::kFast, Bc7Effort::kFine),
                         [](const auto& param) { return param.index == 0 ? "fast" : "fine"; });

TEST_P(Bc7, EverySimdTargetGivesTheScalarBits) {
  for (const Image& source :
       {test::extreme_blocks(512, 512), test::scene(131, 70), test::scene_with_alpha(257, 66),
        test::noise(1025, 3), test::noise(1, 1), test::extreme_blocks(3, 45)}) {
    Image expected(source.width, source.height, Format::kBc7);
    encode_bc7_scalar(source.view(), expected.mutable_view(), GetParam());
    test::on_each_simd_target(
        [&] { EXPECT_TRUE(encoded(source.view()) == expected) << "width " << source.width; });
  }
}

TEST_P(Bc7, AWindowIsCodedAloneAndItsSurroundingsAreKept) {
  const Image source = test::extreme_blocks(300, 40);
  const ImageView window = source.view().window(8, 4, 141, 22);
  Image expected(300, 40, Format::kBc7);
  std::fill(expected.bytes.begin(), expected.bytes.end(), 0xA5);
  Image actual = expected;
  copy_image(encoded(Image(window).view()).view(), expected.mutable_view().window(8, 4, 141, 22));
  encode_bc7(window, actual.mutable_view().window(8, 4, 141, 22), GetParam());
  EXPECT_TRUE(actual == expected);
}

TEST_P(Bc7, ClearAndSolidAlphaStayExact) {
  for (const Image& source : {test::extreme_blocks(512, 512), test::scene_with_alpha(200, 200)}) {
    const Image result = round_trip(source);
    for (size_t i = 3; i < source.bytes.size(); i += 4) {
      if (source.bytes[i] % 255 != 0) continue;
      ASSERT_EQ(result.bytes[i], source.bytes[i]) << "texel " << i / 4;
    }
  }
}

TEST_P(Bc7, SoftAlphaStaysClose) {
  const Image source = test::scene_with_alpha(256, 256);
  const Image result = round_trip(source);
  uint64_t error = 0;
  for (size_t i = 3; i < source.bytes.size(); i += 4) {
    const int miss = result.bytes[i] - source.bytes[i];
    error += miss * miss;
  }
  EXPECT_GT(psnr(error, source.bytes.size() / 4), 40);
  EXPECT_GT(rgb_psnr(source.view(), result.view()), 41);
}

TEST_P(Bc7, FlatBlocksAreExactButForTheEndsOfTheRange) {
  const Image colors = test::noise(256, 16);
  Image source(1024, 64);
  for (uint32_t y = 0; y < source.height; ++y) {
    for (uint32_t x = 0; x < source.width; ++x) {
      uint8_t* texel = source.mutable_view().row(y) + size_t{4} * x;
      std::memcpy(texel, colors.view().row(y / 4) + size_t{4} * (x / 4), 4);
      texel[y / 4 % 3] = x / 4;
      if (y < 32) texel[3] = 255;
    }
  }
  const Image result = round_trip(source);
  for (size_t i = 0; i < source.bytes.size(); ++i) {
    // Alpha's lowest bit is also that of the colour endpoints, which puts 0 or 255 out of reach.
    const bool unreachable = source.bytes[i] == (source.bytes[i | 3] % 2 == 1 ? 0 : 255);
    ASSERT_NEAR(result.bytes[i], source.bytes[i], unreachable ? 1 : 0) << "byte " << i;
  }
}

// The fast effort starts from brightness, which does not see these.
TEST_P(Bc7, KeepsDetailBetweenColoursOfEqualBrightness) {
  for (const uint8_t alpha : {255, 100}) {
    Image source(64, 4);
    for (size_t i = 0; i < 256; ++i) {
      const bool odd_one = i / 64 * 4 + i % 4 == i % 64 / 4;  // each place, in one block
      source.bytes[4 * i] = odd_one ? 200 : 40;
      source.bytes[4 * i + 1] = odd_one ? 40 : 200;
      source.bytes[4 * i + 2] = 90;
      source.bytes[4 * i + 3] = alpha;
    }
    EXPECT_GT(rgb_psnr(source.view(), round_trip(source).view()), 42) << int{alpha};
  }
}

TEST_P(Bc7, ReachesItsQualityOnTheOddKodakImages) {
  REQUIRE_CORPUS();
  double sum = 0;
  for (int number = 1; number < 24; number += 2) {
    const std::string name = (number < 10 ? "kodim0" : "kodim") + std::to_string(number) + ".png";
    png_image png = {.version = PNG_IMAGE_VERSION};
    ASSERT_TRUE(png_image_begin_read_from_file(&png, (test::corpus() / "kodak" / name).c_str()));
    png.format = PNG_FORMAT_RGBA;
    Image source(png.width, png.height);
    ASSERT_TRUE(png_image_finish_read(&png, nullptr, source.bytes.data(), 0, nullptr));
    sum += rgb_psnr(source.view(), round_trip(source).view());
  }
  EXPECT_GT(sum / 12, GetParam() == Bc7Effort::kFast ? 43.3 : 45.0);
}

}  // namespace
}  // namespace mipstream

#include <gtest/gtest.h>

#include <cmath>

#include "common/mips/downsample.h"
#include "tests/support/pictures.h"

namespace mipstream {
namespace {

Image image_of(uint32_t width, uint32_t height, Bytes bytes) {
  Image image(width, height);
  image.bytes = std::move(bytes);
  return image;
}

TEST(Mips, EveryFlatGreyStaysItself) {
  for (int grey = 0; grey < 256; ++grey) {
    for (const Image& level : mip_chain(image_of(7, 12, Bytes(7 * 12 * 4, grey)))) {
      ASSERT_EQ(level.bytes, Bytes(level.bytes.size(), grey));
    }
  }
}

TEST(Mips, ACheckerAveragesInLinearLight) {
  const Image checker =
      image_of(2, 2, {0, 0, 0, 255, 255, 255, 255, 255, 255, 255, 255, 255, 0, 0, 0, 255});
  EXPECT_EQ(downsample(checker.view()).bytes, (Bytes{188, 188, 188, 255}));
}

TEST(Mips, ClearTexelsLendNoColour) {
  const Image edge = image_of(2, 1, {200, 10, 30, 255, 0, 255, 0, 0});
  EXPECT_EQ(downsample(edge.view()).bytes, (Bytes{200, 10, 30, 128}));
}

TEST(Mips, AnOddSideCountsItsLastTexel) {
  const Image row = image_of(3, 1, {0, 0, 0, 255, 0, 0, 0, 255, 255, 255, 255, 255});
  EXPECT_EQ(downsample(row.view()).bytes, (Bytes{156, 156, 156, 255}));
}

TEST(Mips, OpaqueRowsOfOddSizeMatchRowsWithAlpha) {
  for (const auto& [width, height] : {std::pair(77U, 9U), {77U, 8U}, {78U, 9U}}) {
    Image opaque = test::noise(width, height);
    for (size_t at = 3; at < opaque.bytes.size(); at += 4) opaque.bytes[at] = 255;
    Image edged = opaque;
    for (uint32_t y = 0; y < height; ++y) edged.mutable_view().row(y)[4 * width - 1] = 0;
    const auto inner = [](const Image& coarse) {
      return Image(coarse.view().window(0, 0, coarse.width - 1, coarse.height));
    };
    EXPECT_TRUE(inner(downsample(opaque.view())) == inner(downsample(edged.view()))) << width;
  }
}

TEST(Mips, MatchesTheSrgbFormula) {
  const auto to_linear = [](double code) {
    return code <= 10 ? code / 255 / 12.92 : std::pow((code / 255 + 0.055) / 1.055, 2.4);
  };
  const Image fine = test::scene(64, 2);
  const Image coarse = downsample(fine.view());
  for (size_t index = 0; index < coarse.bytes.size(); ++index) {
    const size_t left = index / 4 * 8 + index % 4;
    double mean = 0;
    for (const size_t offset : {0, 4, 256, 260}) mean += to_linear(fine.bytes[left + offset]) / 4;
    EXPECT_NEAR(coarse.bytes[index], 255 * (1.055 * std::pow(mean, 1 / 2.4) - 0.055), 0.6);
  }
}

}  // namespace
}  // namespace mipstream

#include "server/transcode/encode.h"

#include <cmath>

#include "common/blocks/blocks.h"
#include "common/files/dds.h"
#include "common/mips/downsample.h"
#include "server/sources/images.h"
#include "server/transcode/quality_search.h"
#include "tests/support/pictures.h"
#include "tests/support/programs.h"
#include "tests/transcode/decoding.h"

namespace mipstream::transcode {
namespace {

namespace fs = std::filesystem;
using test::decode_file;
using test::value_of;
using Words = std::vector<std::string>;

constexpr EncodeSettings kLossless = {.lossless = true};

class Encode : public ::testing::Test {
 protected:
  fs::path write_png(const Image& image) {
    test::write_file(folder_ / "in.png", value_of(sources::encode_png(image.view())));
    return folder_ / "in.png";
  }

  test::Outcome encode(const fs::path& input, Words flags = {}) {
    flags.insert(flags.begin(), {"encode", input, output_});
    return test::run_mipstream(flags);
  }

  test::TempFolder folder_;
  fs::path output_ = folder_ / "out.mstx";
};

TEST_F(Encode, EveryKindOfSourceGivesTheExactChainAtAnySize) {
  for (const Extent size : {Extent{1, 1}, {1, 70}, {64, 64}, {65, 33}, {513, 513}, {1025, 3}}) {
    const Image image = test::scene_with_alpha(size.width, size.height);
    const Bytes expected = value_of(encode_to_bytes(image.view(), {kLossless}));
    EXPECT_TRUE(decode_file(expected) == mip_chain(image)) << size.width << "x" << size.height;

    const sources::File file = value_of(sources::File::open(write_png(image)));
    for (const bool on_disk : {false, true}) {
      const auto source = value_of(load_source(
          file, {.max_memory_bytes = on_disk ? 0U : 1U << 30, .scratch_folder = folder_.path()}));
      EXPECT_EQ(source->on_disk(), on_disk);
      EXPECT_TRUE(value_of(encode_to_bytes(*source, {kLossless})) == expected);
    }
  }
  EXPECT_EQ(std::distance(fs::directory_iterator(folder_.path()), {}), 1) << "scratch was left";
}

TEST_F(Encode, OneClearTexelAnywhereCountsAsAlpha) {
  Image image = test::scene(301, 35);
  for (const bool clear : {false, true}) {
    image.bytes.back() = clear ? 254 : 255;
    const sources::File file = value_of(sources::File::open(write_png(image)));
    EXPECT_EQ(value_of(load_source(file))->facts().has_alpha, clear);
    EXPECT_EQ(value_of(source_from_image(image.view()))->facts().has_alpha, clear);
  }
}

TEST_F(Encode, BytesDoNotDependOnThreads) {
  // Wide enough that two threads take whole subtrees, and five go level by level.
  const Image image = test::scene(16641, 9);
  for (const uint32_t key_interval : {0, 2}) {
    const EncodeSettings settings = {.key_interval = key_interval};
    const Bytes expected = value_of(encode_to_bytes(image.view(), {settings, {}, {}, {1}}));
    EXPECT_GT(rgb_psnr(decode_file(expected)[0].view(), image.view()), 30);
    for (const unsigned threads : {2, 5}) {
      EXPECT_TRUE(value_of(encode_to_bytes(image.view(), {settings, {}, {}, {threads}})) ==
                  expected);
    }
  }
}

TEST_F(Encode, KeepsAuthoredShortChainsAndCubeFaces) {
  std::vector<std::vector<Image>> faces;
  for (uint32_t face = 0; face < 6; ++face) {
    faces.push_back({test::scene(130, 130, face), test::noise(65, 65, face)});
  }
  for (int round = 0; round < 2; ++round) {
    const Bytes file =
        value_of(encode_to_bytes(*value_of(source_from_chains(faces, true)), {kLossless}));
    for (uint32_t face = 0; face < 6; ++face) {
      EXPECT_TRUE(decode_file(file, face) == faces[face]);
      faces[face].push_back(test::scene(32, 32, face));  // the second round has a tail
    }
  }
  EXPECT_FALSE(source_from_chains({{test::scene(8, 8), test::scene(5, 4)}}, true).ok());
}

TEST_F(Encode, ReachesAPsnrClosely) {
  const Image image = test::scene(400, 300);
  for (const double target : {31.0, 36.5, 44.0}) {
    const Bytes file = value_of(encode_to_bytes(image.view(), {.psnr = target}));
    const double reached = rgb_psnr(decode_file(file)[0].view(), image.view());
    EXPECT_GE(reached, target);
    EXPECT_LT(reached, target + 0.2);
  }
  EXPECT_TRUE(decode_file(value_of(encode_to_bytes(image.view(), {.psnr = 99})))[0] == image);
  const Image tiny = test::scene(20, 20);
  const Bytes file = value_of(encode_to_bytes(tiny.view(), {.psnr = 38}));
  EXPECT_NEAR(rgb_psnr(decode_file(file)[0].view(), tiny.view()), 38.5, 0.5);
}

// Level 0 of these is much smoother than their mips.
TEST_F(Encode, APsnrKeepsTheFirstMipsWithinTwoDecibels) {
  REQUIRE_CORPUS();
  for (const char* name : {"kodim03.png", "kodim07.png", "kodim23.png"}) {
    const std::vector<Image> exact =
        mip_chain(value_of(sources::load_image(test::corpus() / "kodak" / name)));
    const std::vector<Image> levels =
        decode_file(value_of(encode_to_bytes(exact[0].view(), {.psnr = 34})));
    for (const size_t level : {1, 2})
      EXPECT_GT(rgb_psnr(levels[level].view(), exact[level].view()), 32) << name;
  }
}

TEST_F(Encode, FitsASizeClosely) {
  const Image image = test::scene(400, 300);
  for (const double target : {0.5, 2.0}) {
    const Bytes file = value_of(encode_to_bytes(image.view(), {.bits_per_texel = target}));
    EXPECT_LE(file.size(), target * 400 * 300 / 8);
    EXPECT_GT(file.size(), 0.97 * target * 400 * 300 / 8);
  }
  EXPECT_TRUE(decode_file(value_of(encode_to_bytes(image.view(), {.bits_per_texel = 40})))[0] ==
              image);
}

TEST(QualitySearch, TakesFewTrialsAndAlwaysEnds) {
  const auto search = [](double (*measure)(double)) {
    QualitySearch state(70, 0.3, 0.01);
    std::vector<float> tried;
    while (state.next() && tried.size() < 100) {
      tried.push_back(*state.next());
      state.report(measure(tried.back()));
    }
    return tried;
  };
  const auto curved = search([](double quality) { return std::pow(quality, 1.3) / 12 - 5; });
  EXPECT_LE(curved.size(), 6U);
  EXPECT_NEAR(std::pow(curved.back(), 1.3) / 12, 5.005, 0.005);
  const auto jump = search([](double quality) { return quality < 20 ? -1 : HUGE_VAL; });
  EXPECT_LE(jump.size(), 20U);
  EXPECT_NEAR(jump.back(), 20, 0.02);
  EXPECT_EQ(search([](double) { return -0.001; }).back(), 100);
  EXPECT_EQ(search([](double) { return 0.02; }).back(), 1);
}

TEST_F(Encode, TheCommandWritesWhatTheLibraryDoes) {
  const Image image = test::scene(300, 200);
  const test::Outcome outcome = encode(write_png(image), {"--quality", "41.5", "--effort", "2"});
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  const Bytes file = test::read_file(output_);
  const PassOptions pass = {.revision = value_of(proto::open_head(file)).texture.revision};
  EXPECT_TRUE(file == value_of(encode_to_bytes(image.view(),
                                               {{.quality = 41.5, .effort = 2}, {}, {}, pass})));
}

TEST_F(Encode, AFailedCommandNamesTheCauseAndLosesNothing) {
  const fs::path input = write_png(test::scene(300, 200));
  const Bytes png = test::read_file(input);
  test::write_file(folder_ / "cut.png", ByteSpan(png).first(png.size() / 2));
  test::write_file(folder_ / "text.png", "hello");
  test::write_file(output_, "earlier");
  const auto expect_failure = [&](const test::Outcome& outcome, const std::string& cause) {
    EXPECT_EQ(outcome.status, 1);
    EXPECT_NE(outcome.err.find(cause), std::string::npos) << outcome.err;
  };
  expect_failure(encode(folder_ / "cut.png"), "cut.png: the png file is damaged or truncated");
  expect_failure(encode(folder_ / "text.png"), "text.png: not a PNG");
  expect_failure(encode(folder_ / "none.png"), "none.png: No such file");
  expect_failure(encode(input, {"--bpp", "0.001"}), "in.png: cannot fit 0.001 bits a texel");
  expect_failure(test::run_mipstream({"encode", input, input}), "would replace the input");
  expect_failure(test::run_mipstream({"encode", input, folder_ / "no/out"}),
                 "no/out: cannot write");
  expect_failure(test::run_mipstream({"encode", input, "/dev/full"}), "No space left");
  EXPECT_EQ(fs::file_size(output_), 7U);
  EXPECT_TRUE(test::read_file(input) == png);
  EXPECT_EQ(std::distance(fs::directory_iterator(folder_.path()), {}), 4);
}

TEST_F(Encode, BadUsageIsStatus2) {
  for (const Words& flags : {Words{"--quality", "101"},
                             {"--quality", "nan"},
                             {"--psnr", "30", "--lossless"},
                             {"--codec", "x"},
                             {"--role", "x"},
                             {"--format", "bc1"},
                             {"--threads", "-1"},
                             {"extra"}}) {
    EXPECT_EQ(encode("in.png", flags).status, 2) << flags[0];
  }
  EXPECT_EQ(test::run_mipstream({}).status, 2);
  const test::Outcome help = test::run_mipstream({"encode", "--help"});
  EXPECT_EQ(help.status, 0);
  EXPECT_NE(help.out.find("Examples:\n  mipstream encode"), std::string::npos);
}

TEST_F(Encode, ADdsFileKeepsItsOwnMips) {
  std::vector<Image> blocks;
  std::vector<Image> texels;
  for (uint32_t level = 0; level < 4; ++level) {
    texels.push_back(test::scene_with_alpha(300 >> level, 70 >> level, level));
    blocks.emplace_back(300 >> level, 70 >> level, Format::kBc3);
    ASSERT_OK(encode_blocks(texels.back().view(), blocks.back().mutable_view()));
    ASSERT_OK(decode_blocks(blocks.back().view(), texels.back().mutable_view()));
  }
  test::write_file(folder_ / "in.dds", value_of(write_dds(views_of(blocks), true)));
  ASSERT_EQ(encode(folder_ / "in.dds", {"--lossless"}).status, 0);
  EXPECT_TRUE(decode_file(test::read_file(output_)) == texels);
}

}  // namespace
}  // namespace mipstream::transcode

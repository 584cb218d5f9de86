// Runs mipstream-view and the examples as a user would, and looks at the pictures that they make.
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/files/ktx2.h"
#include "common/mips/downsample.h"
#include "server/sources/images.h"
#include "tests/support/pictures.h"
#include "tests/support/programs.h"
#include "tests/vulkan/drivers.h"

namespace mipstream::test {
namespace {

namespace fs = std::filesystem;
using Words = std::vector<std::string>;
using Rgb = std::array<int, 3>;

// In dB: reached by the right level at the default quality, and not by the next coarser one.
constexpr double kSharp = 36;

Rgb pixel_at(const Image& image, uint32_t x, uint32_t y) {
  const uint8_t* pixel = image.view().row(y) + 4 * x;
  return {pixel[0], pixel[1], pixel[2]};
}

int distance(const Rgb& a, const Rgb& b) {
  return std::max({std::abs(a[0] - b[0]), std::abs(a[1] - b[1]), std::abs(a[2] - b[2])});
}

Image plain(uint32_t width, uint32_t height, const Rgb& color, uint8_t alpha = 255) {
  Image image(width, height);
  for (size_t at = 0; at < image.bytes.size(); ++at) {
    image.bytes[at] = at % 4 == 3 ? alpha : color[at % 4];
  }
  return image;
}

double json_number(const std::string& json, const std::string& name) {
  return std::stod(json.substr(json.find('"' + name + "\":") + name.size() + 3));
}

class Viewer : public ::testing::Test {
 protected:
  Viewer() { select_driver(Driver::kLavapipe); }

  // Puts the picture in the served folder, and returns its URL.
  std::string serve(const std::string& name, const Image& picture) {
    write_file(folder_ / "served" / name, value_of(sources::encode_png(picture.view())));
    if (!server_) server_.emplace(folder_ / "served");
    return server_->url("/v1/textures/" + name);
  }

  std::string encode(const std::string& name, const Image& picture) {
    const fs::path source = folder_ / (name + ".png");
    const fs::path coded = folder_ / (name + ".mstx");
    write_file(source, value_of(sources::encode_png(picture.view())));
    const Outcome outcome = run_mipstream({"encode", source, coded});
    if (outcome.status != 0) throw std::runtime_error(outcome.err);
    return coded;
  }

  static Outcome view(Words words) {
    words.insert(words.begin(), MIPSTREAM_BIN_DIR "/mipstream-view");
    return run(words);
  }

  Image screenshot(Words words) {
    words.insert(words.end(), {"--screenshot", shot_, "--json", "--validate"});
    const Outcome outcome = view(words);
    if (outcome.status != 0 || !outcome.err.empty()) throw std::runtime_error(outcome.err);
    report_ = outcome.out;
    return value_of(sources::load_image(shot_));
  }

  // It must name `culprit` and `cause`, and leave an earlier screenshot as it was.
  void expect_failure(Words words, const std::string& culprit, const std::string& cause) {
    write_file(shot_, "earlier");
    words.insert(words.begin(), {"--size", "256x256", "--screenshot", shot_});
    const Outcome outcome = view(words);
    EXPECT_EQ(outcome.status, 1) << culprit;
    EXPECT_NE(outcome.err.find(culprit), std::string::npos) << outcome.err;
    EXPECT_NE(outcome.err.find(cause), std::string::npos) << outcome.err;
    EXPECT_EQ(read_file(shot_).size(), 7);
    EXPECT_EQ(std::distance(fs::directory_iterator(shot_.parent_path()), {}), 1);
  }

  TempFolder folder_;
  TempFolder output_;
  fs::path shot_ = output_ / "shot.png";
  std::optional<RunningServer> server_;
  std::string report_;
};

class ViewerOn : public Viewer, public ::testing::WithParamInterface<Driver> {
 protected:
  ViewerOn() { select_driver(GetParam()); }
};
ON_BOTH_DRIVERS(ViewerOn);

TEST_P(ViewerOn, ShowsAPartOfAServedTextureTexelForTexelAndFetchesLittleElse) {
  const Image source = scene(2048, 1024);
  const Image shot = screenshot(
      {serve("a.png", source), "--size", "320x200", "--zoom", "1", "--center", "0.75,0.25"});
  ASSERT_EQ(shot.width, 320);
  ASSERT_EQ(shot.height, 200);
  EXPECT_GT(rgb_psnr(shot.view(), source.view().window(1536 - 160, 256 - 100, 320, 200)), kSharp);
  EXPECT_LT(rgb_psnr(shot.view(), source.view().window(1536 - 161, 256 - 100, 320, 200)), kSharp);
  // Four tiles and their ancestors, of a chain of 2.7 times as many texels as this.
  EXPECT_LT(json_number(report_, "texels_decoded_on_cpu"), 1 << 20);
}

TEST_P(ViewerOn, FliesToEachOfSeveralTextures) {
  const Rgb colors[] = {{200, 40, 40}, {40, 200, 40}, {40, 40, 200}};
  const Words gallery = {serve("red.png", plain(300, 200, colors[0])),
                         encode("green", plain(4100, 2000, colors[1])),  // a virtual texture
                         serve("blue.png", plain(300, 200, colors[2])),
                         "--size",
                         "160x90",
                         "--at"};
  for (const int at : {1, 2}) {
    Words words = gallery;
    words.push_back(std::to_string(at));
    EXPECT_LE(distance(pixel_at(screenshot(words), 80, 45), colors[at]), 4) << at;
  }
}

TEST_F(Viewer, FitsAFileInThePictureFromTheOneLevelThatItNeeds) {
  const Image source = scene(1024, 512);
  const Image shot = screenshot({encode("a", source), "--size", "512x300"});
  EXPECT_GT(rgb_psnr(shot.view().window(0, 22, 512, 256), downsample(source.view()).view()),
            kSharp);
  EXPECT_LT(distance(pixel_at(shot, 256, 21), {0, 0, 0}), 30);
  EXPECT_EQ(pixel_at(shot, 256, 21), pixel_at(shot, 256, 278));
  EXPECT_LT(json_number(report_, "texels_decoded_on_cpu"), 1024 * 512);
}

TEST_F(Viewer, SettlesOnCoarserLevelsUnderASmallBudget) {
  const Image source = scene(1024, 512);
  const Image shot =
      screenshot({encode("a", source), "--size", "1024x512", "--format", "rgba8", "--budget", "4"});
  EXPECT_LE(json_number(report_, "peak_gpu_bytes"), 4 << 20);
  EXPECT_GT(rgb_psnr(shot.view(), source.view()), 28);
  EXPECT_LT(rgb_psnr(shot.view(), source.view()), kSharp);
}

TEST_F(Viewer, TintsByLevelAndShowsThePanel) {
  const std::string grey = encode("grey", plain(2048, 2048, {100, 100, 100}));
  const Rgb level_0 = {156, 89, 89};  // 0.6 of the grey, and 0.4 of the tint
  const Rgb level_2 = {156, 150, 86};
  const Image near = screenshot({grey, "--size", "400x400", "--zoom", "1", "--overlay"});
  EXPECT_LE(distance(pixel_at(near, 100, 100), level_0), 3);
  EXPECT_LE(distance(pixel_at(near, 200, 100), {240, 72, 72}), 3) << "a tile's border";

  const Image far = screenshot({grey, "--size", "400x400", "--overlay", "--panel"});
  EXPECT_LE(distance(pixel_at(far, 350, 100), level_2), 3);
  EXPECT_LE(distance(pixel_at(far, 18, 100), {0, 0, 0}), 45) << "the panel's margin";
}

TEST_F(Viewer, ShowsACheckerboardThroughAlpha) {
  const Image shot = screenshot({encode("a", plain(40, 40, {255, 0, 0}, 0)), "--size", "16x16"});
  EXPECT_LE(distance(pixel_at(shot, 4, 4), {102, 102, 102}), 3);
  EXPECT_LE(distance(pixel_at(shot, 12, 4), {153, 153, 153}), 3);
}

TEST_F(Viewer, ShowsTheSameColourInEveryKindOfFormat) {
  const std::string file = encode("a", plain(100, 100, {200, 100, 50}));
  for (const char* format : {"rgba8", "rgba16", "rgba16f", "bc1"}) {
    const Image shot = screenshot({file, "--size", "100x100", "--format", format});
    EXPECT_LE(distance(pixel_at(shot, 50, 50), {200, 100, 50}), 4) << format;
  }
}

TEST_F(Viewer, ShowsOneFaceOfACubeMap) {
  std::vector<std::vector<Image>> faces(6);
  for (int face = 0; face < 6; ++face) {
    faces[face] = mip_chain(plain(128, 128, {40 * face, 90, 90}));
  }
  write_file(folder_ / "cube.ktx2", value_of(write_ktx2(views_of(faces), true, {1, 6})));
  ASSERT_EQ(run_mipstream({"encode", folder_ / "cube.ktx2", folder_ / "cube.mstx"}).status, 0);
  const Image shot = screenshot({folder_ / "cube.mstx", "--size", "128x128", "--slice", "4"});
  EXPECT_LE(distance(pixel_at(shot, 64, 64), {160, 90, 90}), 4);
}

TEST_F(Viewer, NamesBadInputAndWritesNothing) {
  const std::string good = encode("good", scene(256, 256));
  const std::string url = serve("a.png", scene(64, 64)) + ".missing.png";
  expect_failure({good, url}, url, "404");
  expect_failure({folder_ / "absent.mstx"}, "absent.mstx", "No such file");
  expect_failure({folder_ / "good.png"}, "good.png", "not a");

  Bytes bytes = read_file(good);
  bytes.resize(bytes.size() - 100);
  write_file(folder_ / "cut.mstx", bytes);
  expect_failure({folder_ / "cut.mstx"}, "cut.mstx", "ends");

  expect_failure({good, "--screenshot", folder_ / "no" / "shot.png"}, "no/shot.png",
                 "cannot write");
  expect_failure({url, good, "--screenshot", good}, good, "replace the input");
}

TEST_F(Viewer, GivesUpOnAServerThatRefusesOrStaysSilent) {
  // A port of our own, which refuses until it listens, and then never answers.
  const int held = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof address;
  ASSERT_EQ(bind(held, reinterpret_cast<sockaddr*>(&address), size), 0);
  ASSERT_EQ(getsockname(held, reinterpret_cast<sockaddr*>(&address), &size), 0);
  const std::string url = "http://127.0.0.1:" + std::to_string(ntohs(address.sin_port)) + "/a.mstx";

  expect_failure({url}, url, "refused");
  ASSERT_EQ(listen(held, 8), 0);
  expect_failure({url, "--timeout", "0.3"}, url, "gave up");
  close(held);
}

TEST_F(Viewer, RefusesBadUsage) {
  for (const Words& words : std::vector<Words>{{},
                                               {"a", "--zoom"},
                                               {"a", "--zoom", "nan"},
                                               {"a", "--size=0x5"},
                                               {"a", "--size", "5"},
                                               {"a", "--center", "0.5,2"},
                                               {"a", "--decoder", "fast"},
                                               {"a", "--format", "bc9"},
                                               {"a", "--at", "1"},
                                               {"a", "b", "--center", "0,0"},
                                               {"a", "--json"},
                                               {"a", "--unheard-of"}}) {
    const Outcome outcome = view(words);
    EXPECT_EQ(outcome.status, 2) << outcome.err;
    EXPECT_NE(outcome.err.find("--help"), std::string::npos);
  }
  const Outcome help = view({"--help"});
  EXPECT_EQ(help.status, 0);
  EXPECT_NE(help.out.find("Examples:"), std::string::npos);
}

TEST_F(Viewer, TheExamplesDrawTheLevelThatFits) {
  const Image source = scene(1024, 1024);
  const std::string url = serve("a.png", source);
  for (const std::string example : {"/example-opengl", "/example-vulkan"}) {
    const fs::path ppm = output_ / "out.ppm";
    const Outcome outcome = run({MIPSTREAM_BIN_DIR + example, url, ppm});
    ASSERT_EQ(outcome.status, 0) << example << outcome.err;
    EXPECT_NE(outcome.out.find("level 1,"), std::string::npos) << outcome.out;
    ASSERT_EQ(run({"convert", ppm, shot_}).status, 0);
    const Image drawn = value_of(sources::load_image(shot_));
    EXPECT_GT(rgb_psnr(drawn.view(), downsample(source.view()).view()), kSharp) << example;
    fs::remove(ppm);

    const Outcome missing = run({MIPSTREAM_BIN_DIR + example, url + ".missing.png", ppm});
    EXPECT_EQ(missing.status, 1) << example << missing.err;
    EXPECT_FALSE(fs::exists(ppm));
  }
}

}  // namespace
}  // namespace mipstream::test

// Every kind of texture through `encode`, the server, `decode`, `info` and `compare`.
#include <nlohmann/json.hpp>
#include <set>

#include "common/core/normals.h"
#include "common/files/ktx2.h"
#include "common/metrics/error.h"
#include "common/mips/downsample.h"
#include "server/library/config.h"
#include "server/sources/image_reader.h"
#include "server/sources/images.h"
#include "tests/support/checks.h"
#include "tests/support/pictures.h"
#include "tests/support/programs.h"

namespace mipstream {
namespace {

namespace fs = std::filesystem;
using nlohmann::json;
using test::value_of;
using Words = std::vector<std::string>;

// The scene at another depth, with detail below its eighth bit; as halves, over ten stops.
Image deep_scene(uint32_t width, uint32_t height, Format format) {
  const Image scene = test::scene(width, height);
  Image deep(width, height, format);
  for (size_t at = 0; at < scene.bytes.size(); ++at) {
    const uint32_t code = scene.bytes[at];
    const bool alpha = at % 4 == 3;
    const uint32_t half = alpha ? kHalfOne : 0x2800 + 40 * code;
    const uint32_t unorm = alpha ? 0xFFFF : code << 8 | (at * 7 & 0xFF);
    store_le<uint16_t>(&deep.bytes[2 * at], format == Format::kRgba16f ? half : unorm);
  }
  return deep;
}

Image bumps(uint32_t width, uint32_t height) {
  Image image = test::scene(width, height);
  change_texels(image.mutable_view(), []<typename Samples>(Samples, auto& texel) {
    set_normal<Samples>(texel, unit_length({Samples::value_of(texel[0]) - 0.5F,
                                            Samples::value_of(texel[1]) - 0.5F, 0.6F}));
  });
  return image;
}

class Commands : public ::testing::Test {
 protected:
  std::string at(const std::string& name) const {
    return name.starts_with("http") ? name : (folder_ / name).string();
  }
  void put(const std::string& name, const Image& image) const {
    const bool hdr = image.format == Format::kRgba16f;
    test::write_file(at(name), value_of(hdr ? sources::encode_exr(image.view())
                                            : sources::encode_png(image.view())));
  }
  Image get(const std::string& name, const sources::Surface& surface = {}) const {
    const sources::File file = value_of(sources::open_source(at(name)));
    const auto reader = value_of(sources::open_image(file));
    return value_of(sources::read_surface(*reader, surface, sources::Treatment::kAsStored,
                                          reader->info().format));
  }
  test::Outcome attempt(const std::string& command, const Words& files, const Words& flags = {}) {
    Words words = {command};
    for (const std::string& file : files) words.push_back(at(file));
    words.insert(words.end(), flags.begin(), flags.end());
    if (command == "decode") words.insert(words.end(), {"--device", "cpu"});
    return test::run_mipstream(words);
  }
  test::Outcome run(const std::string& command, const Words& files, const Words& flags = {}) {
    test::Outcome outcome = attempt(command, files, flags);
    if (outcome.status != 0) throw std::runtime_error(command + ": " + outcome.err);
    return outcome;
  }
  json info(const std::string& name) { return json::parse(run("info", {name}, {"--json"}).out); }
  Image decoded(const std::string& name, const std::string& as = "out.png",
                const Words& flags = {}) {
    run("decode", {name, as}, flags);
    return get(as);
  }

  test::TempFolder folder_;
};

TEST_F(Commands, EachRoleReachesAPsnrByItsOwnMeasure) {
  const std::vector<std::tuple<std::string, Image, Metric, double>> cases = {
      {"a_n.png", bumps(300, 70), Metric::kNormal, 37},
      {"a_orm.png", test::scene_with_alpha(300, 70), Metric::kWorstChannel, 37},
      {"deep_orm.png", deep_scene(300, 70, Format::kRgba16), Metric::kWorstChannel, 50},
      {"deep.png", deep_scene(300, 70, Format::kRgba16), Metric::kRgb, 37},
      {"sky.exr", deep_scene(300, 70, Format::kRgba16f), Metric::kLogRgb, 30}};
  for (const auto& [name, image, metric, target] : cases) {
    put(name, image);
    run("encode", {name, "a.mstx"}, {"--psnr", std::to_string(target)});
    const Image copy = decoded("a.mstx", metric == Metric::kLogRgb ? "out.exr" : "out.png");
    EXPECT_EQ(copy.format, image.format) << name;
    const double psnr = measure_error(metric, image.view(), copy.view()).psnr(metric);
    // Bringing 8-bit normals to unit length can move one by a code.
    EXPECT_GE(psnr, metric == Metric::kNormal ? target - 0.02 : target) << name;
    EXPECT_LT(psnr, target + 0.5) << name;
    const json figures = json::parse(run("compare", {name, "a.mstx"}, {"--json"}).out);
    EXPECT_NEAR(figures["psnr"].get<double>(), psnr, 1e-6) << name;
    if (metric == Metric::kNormal) {
      EXPECT_NEAR(rgb_psnr(copy.view(), image.view()), target, 0.2) << "the PNG has Z";
    }
  }
}

TEST_F(Commands, DeepTexelsComeBackExactlyOnEveryLevel) {
  for (const Format format : {Format::kRgba16, Format::kRgba16f}) {
    const std::string ending = format == Format::kRgba16 ? ".png" : ".exr";
    const Image image = deep_scene(259, 70, format);
    put("in" + ending, image);
    run("encode", {"in" + ending, "a.mstx"}, {"--lossless"});
    EXPECT_TRUE(decoded("a.mstx", "out" + ending) == image);
    EXPECT_TRUE(decoded("a.mstx", "out" + ending, {"--level", "3"}) == mip_chain(image)[3]);
  }
  const test::Outcome refused = attempt("encode", {"in.exr", "b.mstx"}, {"--codec", "gst"});
  EXPECT_EQ(refused.status, 1);
  EXPECT_NE(refused.err.find("use the wavelet codec"), std::string::npos) << refused.err;
  run("encode", {"in.png", "a.mstx"});
  EXPECT_EQ(info("a.mstx")["format"], "rgba8");
}

TEST_F(Commands, AwkwardSizesAreRightOnEveryLevel) {
  for (const Extent size : {Extent{1, 1}, {3, 5}, {600, 581}, {1024, 4}, {120000, 3}}) {
    const Image image = test::scene(size.width, size.height);
    put("in.png", image);
    run("encode", {"in.png", "a.mstx"}, {"--lossless", "--role", "data"});
    run("decode", {"a.mstx", "out.ktx2"}, {"--format", "rgba8"});
    const std::vector<Image> chain = mip_chain(image, {Role::kData});
    for (uint32_t level = 0; level < chain.size(); ++level) {
      EXPECT_TRUE(get("out.ktx2", {.level = level}) == chain[level]) << size.width << " " << level;
    }
  }
}

TEST_F(Commands, FlagsReachTheManifestAndTheTexels) {
  const Image image = test::scene(5, 3);
  put("Стена 1_N.PNG", image);
  run("encode", {"Стена 1_N.PNG", "a.mstx"}, {"--codec", "gst"});
  EXPECT_EQ(info("a.mstx")["format"], "bc5");
  EXPECT_NE(run("info", {"a.mstx"}).out.find("normal (from the file's name), linear"),
            std::string::npos);
  run("encode", {"Стена 1_N.PNG", "a.mstx"},
      {"--role", "data", "--wrap", "repeat,mirror", "--flip-y", "--lossless"});
  const json facts = info("a.mstx");
  EXPECT_EQ(json({facts["role"], facts["role_origin"], facts["wrap_x"], facts["wrap_y"]}),
            json({"data", "flag", "repeat", "mirror"}));
  EXPECT_TRUE(Image(decoded("a.mstx").view().window(0, 0, 5, 1)) ==
              Image(image.view().window(0, 2, 5, 1)));
  for (const Words& flags :
       {Words{"--wrap", "tile"}, {"--wrap", "repeat,"}, {"--alpha-cutoff", "2"}}) {
    EXPECT_EQ(attempt("encode", {"Стена 1_N.PNG", "a.mstx"}, flags).status, 2) << flags[1];
  }
}

TEST_F(Commands, AnArrayOfCubesKeepsEverySurfaceFromFileAndServer) {
  std::vector<std::vector<Image>> chains;
  chains.reserve(12);
  for (uint32_t image = 0; image < 12; ++image) {
    chains.push_back(
        {test::scene(130, 130, image), test::noise(65, 65, image), test::noise(32, 32, image)});
  }
  test::write_file(at("served/cubes.ktx2"), value_of(write_ktx2(views_of(chains), true, {2, 6})));
  run("encode", {"served/cubes.ktx2", "a.mstx"}, {"--lossless"});
  const test::RunningServer server(at("served"));
  for (const std::string& stream :
       Words{"a.mstx", server.url("/v1/textures/cubes.ktx2?preset=lossless")}) {
    EXPECT_EQ(json({info(stream)["layers"], info(stream)["faces"]}), json({2, 6}));
    run("decode", {stream, "all.dds"}, {"--format", "rgba8"});
    for (uint32_t surface = 0; surface < 36; ++surface) {
      EXPECT_TRUE(get("all.dds", {surface / 18, surface / 3 % 6, surface % 3}) ==
                  chains[surface / 3][surface % 3]);
    }
    EXPECT_TRUE(decoded(stream, "out.png", {"--layer", "1", "--face", "4"}) == chains[10][0]);
    run("decode", {stream, "cube.ktx2"}, {"--format", "rgba8", "--layer", "1"});
    EXPECT_TRUE(get("cube.ktx2", {0, 5, 1}) == chains[11][1]);
    EXPECT_NE(attempt("decode", {stream, "out.png"}, {"--layer", "2"}).err.find("no layer 2"),
              std::string::npos);
  }
}

TEST_F(Commands, TheServerAndEncodeFollowTheSameRules) {
  // The same texels under each name, so that only the meaning tells them apart.
  const Words names = {"plain.png", "wall_n.png", "packed/wall_n.png", "packed/up.png"};
  for (const std::string& name : names) put("in/" + name, bumps(130, 70));
  test::write_file(at("rules.toml"),
                   "\xEF\xBB\xBF[[rules]]\r\nmatch = 'packed/'\r\nrole = 'data'\r\n"
                   "wrap = 'repeat'\r\nwrap_y = 'mirror'\r\n"
                   "[[rules]]\r\nmatch = 'UP.*'\r\nflip_y = true\r\n");
  const Words config = {"--config", at("rules.toml")};
  run("encode", {"in", "out"}, config);
  const test::RunningServer server(at("in"), config);
  json found;
  std::set<Bytes> pictures;
  for (const std::string& name : names) {
    const std::string url = server.url("/v1/textures/" + name);
    const Image served = decoded(url);
    EXPECT_TRUE(served == decoded("out/" + name + ".mstx")) << name;
    pictures.insert(served.bytes);
    const json facts = info(url);
    found.push_back(
        json::array({facts["role"], facts["role_origin"], facts["wrap_x"], facts["wrap_y"]}));
  }
  EXPECT_EQ(pictures.size(), 4U);
  EXPECT_EQ(found, json::parse(R"([["color", "default", "clamp", "clamp"],
      ["normal", "file-name", "clamp", "clamp"], ["data", "rule", "repeat", "mirror"],
      ["data", "rule", "repeat", "mirror"]])"));
  for (const std::string_view role : kRoleNames) {
    const json facts = info(server.url("/v1/textures/packed/up.png?preset=" + std::string(role)));
    EXPECT_EQ(json::array({facts["role"], facts["role_origin"], facts["wrap_x"]}),
              json::array({role, "preset", "repeat"}));
  }
}

TEST_F(Commands, AMistakeInARuleIsNamedWithItsLine) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"[[rules]]\nmatch = '*'\nrol = 'data'", "line 3: unknown key 'rol'; the nearest is 'role'"},
      {"[[rules]]\nmatch = '*'\nwrap = 'tile'", "line 3: 'tile' is no valid wrap"},
      {"[[rules]]\nmatch = 'ui\\*'", "line 2: part a pattern's folders with '/'"},
      {"\n[[rules]]\nrole = 'data'", "line 2: a rule needs a pattern"},
      {"\n# r\xE8gle", "line 2: this is not UTF-8"},
      {"[rules]\nmatch = '*'", "line 1: start each rule with [[rules]]"}};
  for (const auto& [text, cause] : cases) {
    test::write_file(at("a.toml"), text);
    server::Config config;
    const Status status = server::read_config_file(at("a.toml"), config);
    ASSERT_FALSE(status.ok()) << text;
    EXPECT_NE(status.error().message.find(cause), std::string::npos) << status.error().message;
  }
}

TEST_F(Commands, AConfigReadsTheSameHoweverItWasSaved) {
  const std::u16string wide = u"\uFEFF[[rules]]\r\nmatch = 'été/*'\r\n";
  const std::string little(reinterpret_cast<const char*>(wide.data()), 2 * wide.size());
  std::string big = little;
  for (size_t at = 0; at < big.size(); at += 2) std::swap(big[at], big[at + 1]);
  for (const std::string& text : {little, big, std::string("[[rules]]\rmatch = 'été/*'\r")}) {
    test::write_file(at("a.toml"), text);
    server::Config config;
    ASSERT_OK(server::read_config_file(at("a.toml"), config));
    EXPECT_EQ(config.rules.at(0).pattern, "été/*");
  }
}

TEST_F(Commands, AFolderSkipsWhatIsCurrentAndGoesOnPastFailures) {
  for (const char* name : {"in/a.png", "in/é d/B.PNG", "in/no extension", "in/.git/x.png"}) {
    put(name, test::scene(90, 70));
  }
  const Bytes png = test::read_file(at("in/a.png"));
  test::write_file(at("in/0 cut.png"), ByteSpan(png).first(png.size() / 2));
  test::write_file(at("in/text.jpg"), "hello");
  test::write_file(at("in/notes.txt"), "hello");
  fs::create_directory_symlink(".", at("in/loop"));
  const auto expect = [&](const std::string& counts, const Words& flags = {}) {
    test::Outcome outcome = attempt("encode", {"in", "in/out"}, flags);
    EXPECT_NE(outcome.err.find(counts), std::string::npos) << outcome.err;
    return outcome;
  };
  const test::Outcome first = expect("3 encoded, 0 current, 2 failed, 1 other");
  EXPECT_EQ(first.status, 1);
  for (const char* name : {"0 cut.png", "text.jpg"}) {
    EXPECT_NE(first.err.find("\n  " + at("in/") + name + ": "), std::string::npos) << first.err;
    EXPECT_FALSE(fs::exists(at("in/out/") + name + ".mstx"));
    fs::remove(at("in/") + name);
  }
  run("encode", {"in/a.png", "a.mstx"});
  EXPECT_TRUE(test::read_file(at("a.mstx")) == test::read_file(at("in/out/é d/B.PNG.mstx")));
  EXPECT_EQ(expect("0 encoded, 3 current, 0 failed").status, 0);

  // Other texels behind an older date, and an output that was cut short.
  put("in/a.png", test::scene(90, 70, 2));
  fs::last_write_time(at("in/a.png"), fs::last_write_time(at("a.mstx")) - std::chrono::hours(1));
  fs::resize_file(at("in/out/no extension.mstx"), fs::file_size(at("a.mstx")) - 1);
  expect("2 encoded, 1 current");
  expect("3 encoded, 0 current", {"--force"});
  expect("3 encoded, 0 current", {"--quality", "30"});
  expect("3 encoded, 0 current", {"--quality", "30", "--wrap", "repeat"});
}

TEST_F(Commands, CompareAgreesWithImageMagickAndDrawsTheDifference) {
  const Image original = test::scene(64, 40);
  Image copy = original;
  copy.bytes[4 * 65 + 1] ^= 16;
  put("a.png", original);
  put("b.png", copy);
  const json figures =
      json::parse(run("compare", {"a.png", "b.png"}, {"--json", "--diff", at("d.png")}).out);
  const test::Outcome peer =
      test::run({"compare", "-metric", "PSNR", at("a.png"), at("b.png"), "null:"});
  EXPECT_NEAR(figures["psnr"].get<double>(), std::stod(peer.err), 0.001);
  EXPECT_GT(figures["ssim"], 0.99);
  EXPECT_LT(figures["ssim"], 1);
  Image expected(64, 40);
  change_texels(expected.mutable_view(), [](auto, auto& texel) { texel[3] = 255; });
  expected.bytes[4 * 65 + 1] = 128;
  EXPECT_TRUE(get("d.png") == expected);

  EXPECT_EQ(run("compare", {"a.png", "a.png"}).out, "PSNR   inf dB (RGB)\nSSIM   1.00000\n");
  put("c.png", test::scene(40, 64));
  EXPECT_NE(attempt("compare", {"a.png", "c.png"}).err.find("is 64x40, but"), std::string::npos);
  for (const char* input : {"a.png", "b.png"}) {
    EXPECT_EQ(attempt("compare", {"a.png", "b.png"}, {"--diff", at(input)}).status, 1);
  }
}

TEST_F(Commands, RealGlyphAtlasesAndModelsComeOutRight) {
  REQUIRE_CORPUS();
  const std::string game = test::corpus() / "game/";
  for (const char* name : {"mask_font_lato.png", "mask_font_sdf_dejavu.png"}) {
    run("encode", {game + name, "a.mstx"}, {"--psnr", "45"});
    EXPECT_EQ(info("a.mstx")["role"], "mask");
    Image alpha = get(game + name);
    change_texels(alpha.mutable_view(), [](auto, auto& texel) { texel.fill(texel[3]); });
    EXPECT_GE(rgb_psnr(decoded("a.mstx").view(), alpha.view()), 45) << name;
  }
  fs::create_directory(at("in"));
  fs::copy(game + "model_fox.glb", at("in"));
  run("encode", {"in", "out"});
  const json facts = info("out/model_fox.glb/images/0.mstx");
  EXPECT_EQ(json({facts["role"], facts["role_origin"], facts["wrap_x"]}),
            json({"color", "material", "repeat"}));
}

}  // namespace
}  // namespace mipstream

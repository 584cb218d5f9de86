// The whole-texture decoders, and `mipstream decode` and `mipstream info` as a user runs them.
#include <nlohmann/json.hpp>

#include "client/cpu/decode.h"
#include "client/transport/download.h"
#include "common/blocks/blocks.h"
#include "common/mips/downsample.h"
#include "server/sources/images.h"
#include "tests/client/harness.h"
#include "tests/client/relay.h"

namespace mipstream::test {
namespace {

class Tools : public ::testing::Test {
 protected:
  static const Bytes& file() {
    static const Bytes bytes = encode_file(scene(768, 512));
    return bytes;
  }
  Tools() { write_file(input_, file()); }

  static nlohmann::json report(std::vector<std::string> arguments) {
    arguments.emplace_back("--json");
    const Outcome outcome = run_mipstream(arguments);
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    return nlohmann::json::parse(outcome.out);
  }
  void expect_refusal(const std::vector<std::string>& arguments, int status,
                      const std::string& cause) {
    const Outcome outcome = run_mipstream(arguments);
    EXPECT_EQ(outcome.status, status);
    EXPECT_NE(outcome.err.find(cause), std::string::npos) << outcome.err;
    EXPECT_FALSE(std::filesystem::exists(png_));
  }
  Image picture() const { return value_of(sources::load_image(png_)); }

  TempFolder folder_;
  std::string input_ = folder_ / "a b.mstx";
  std::string png_ = folder_ / "out.PNG";
};

TEST(CpuDecode, LosslessLevelsAreTheMipsOnAnyThreadCountAndKeyInterval) {
  for (const auto& [width, height] : {std::pair(1, 1), {513, 513}, {1025, 3}, {5000, 70}}) {
    const Image image = scene_with_alpha(width, height);
    const std::vector<Image> mips = mip_chain(image);
    for (const unsigned threads : {1, 2}) {
      const Bytes file = encode_file(image, {.lossless = true, .key_interval = 2 * (threads - 1)});
      const client::CodedTexture texture = value_of(client::read_coded_texture(file));
      auto levels =
          value_of(client::allocate_levels(texture.info(), 0, mips.size(), Format::kRgba8));
      ASSERT_OK(client::decode_levels(texture, 0, levels, {.threads = threads}));
      EXPECT_EQ(levels, mips) << width << "x" << height;
    }
  }
}

TEST(Download, EveryPrefixHoldsItsLevelsAndEveryFlipIsCaught) {
  const TempFolder folder;
  const std::string path = folder / "a.mstx";
  const Bytes file = encode_file(scene(300, 40), {.quality = 10});
  const client::CodedTexture whole = value_of(client::read_coded_texture(file));
  const auto fetch = [&](ByteSpan bytes, size_t& chunks) -> Status {
    write_file(path, bytes);
    MIPSTREAM_ASSIGN(client::Download download, client::Download::open(path));
    Status status = download.fetch(client::tiles_of_level(whole.info().pyramid(), 0));
    chunks = download.texture().chunks.size();
    return status;
  };
  for (size_t size = 0; size < file.size(); ++size) {
    size_t chunks = 0;
    const Status cut = fetch(ByteSpan(file).first(size), chunks);
    ASSERT_EQ(cut.ok() ? ErrorCode::kIo : cut.error().code, ErrorCode::kIncomplete) << size;
    const auto entries = whole.head->index->entries();
    ASSERT_EQ(chunks, std::count_if(entries.begin(), entries.end(), [&](const auto& entry) {
                return entry.offset + entry.size <= size;
              }));
    Bytes flipped = file;
    flipped[size] ^= 1 << size % 8;
    const Status damaged = fetch(flipped, chunks);
    ASSERT_FALSE(damaged.ok()) << size;
    ASSERT_NE(damaged.error().code, ErrorCode::kIncomplete) << size;
  }
}

TEST(Download, FollowsTheLeavesOfALongIndex) {
  const TempFolder folder;
  const Bytes file = encode_file(scene(140000, 1));
  write_file(folder / "a.mstx", file);
  const Nginx nginx(folder.path());
  client::Download download = value_of(client::Download::open(nginx.url("/a.mstx"), {}, 64));
  ASSERT_OK(download.fetch(client::tiles_of_level(download.texture().info().pyramid(), 0)));
  EXPECT_GT(download.texture().chunks.size(), 1024);
  EXPECT_EQ(download.texture().chunks.size(),
            value_of(client::read_coded_texture(file)).chunks.size());
  EXPECT_LT(download.stats().requests, 12);
}

TEST_F(Tools, DecodesLevelsTilesAndBlockFormats) {
  const std::vector<Image> texels = reference_levels(file(), Format::kRgba8);
  EXPECT_EQ(report({"decode", input_, png_, "--device", "cpu"})["device"], "cpu");
  EXPECT_EQ(picture(), texels[0]);
  report({"decode", input_, png_, "--level", "6"});
  EXPECT_EQ(picture(), texels[6]);
  report({"decode", input_, png_, "--tile", "2/2/1"});
  EXPECT_EQ(picture(), Image(texels[0].view().window(512, 256, 256, 256)));

  Image expected(384, 256);
  ASSERT_OK(
      decode_blocks(reference_levels(file(), Format::kBc7)[1].view(), expected.mutable_view()));
  report({"decode", input_, png_, "--level", "1", "--format", "bc7"});
  EXPECT_EQ(picture(), expected);

  // Pillow reads the DDS file's BC7 blocks by itself.
  const std::string dds = folder_ / "out.dds";
  report({"decode", input_, dds, "--level", "1"});
  const Outcome read = run(
      {"/usr/bin/python3", "-c",
       "import sys, PIL.Image; PIL.Image.open(sys.argv[1]).save(sys.argv[2], 'PNG')", dds, png_});
  ASSERT_EQ(read.status, 0) << read.err;
  EXPECT_EQ(picture(), expected);
}

TEST_F(Tools, TheGpuWritesTheSameFileOrFails) {
  for (const char* format : {"bc7", "rgba8"}) {
    for (const char* device : {"cpu", "gpu"}) {
      const std::string out = folder_ / (std::string(device) + ".ktx2");
      EXPECT_EQ(report({"decode", input_, out, "--format", format, "--device", device})["device"],
                device);
    }
    EXPECT_EQ(read_file(folder_ / "gpu.ktx2"), read_file(folder_ / "cpu.ktx2"));
  }
  const auto with_no_driver = [&](const char* device) {
    return run({"env", "VK_ICD_FILENAMES=/nonexistent",
                std::string(MIPSTREAM_BIN_DIR) + "/mipstream", "decode", input_, png_, "--device",
                device});
  };
  EXPECT_EQ(with_no_driver("gpu").status, 1);
  EXPECT_FALSE(std::filesystem::exists(png_));
  EXPECT_EQ(with_no_driver("auto").status, 0);
}

TEST_F(Tools, StoppingAtLevelTwoReceivesLittleMoreThanThoseLevels) {
  write_file(folder_ / "a.png", value_of(sources::encode_png(scene(768, 512).view())));
  const RunningServer server(folder_.path());
  const Nginx nginx(folder_.path());
  const uint64_t needed =
      value_of(client::read_coded_texture(file())).head->index->find({.level = 1}).range.offset;
  for (const std::string& from :
       {input_, nginx.url("/a b.mstx"), server.url("/v1/textures/a.png")}) {
    const nlohmann::json fetched = report({"decode", from, png_, "--level", "2"});
    EXPECT_LT(fetched["bytes_received"], std::max<uint64_t>(needed, 4096) + 1024) << from;
    EXPECT_EQ(picture(), reference_levels(file(), Format::kRgba8, 2)[0]);
    if (from == input_) continue;
    EXPECT_EQ(report({"decode", from, png_})["requests"], 2) << from;
    EXPECT_EQ(report({"decode", from, png_, "--level", "4"})["requests"], 1) << from;
    EXPECT_EQ(report({"info", from})["width"], 768);
  }
}

TEST_F(Tools, InfoReportsTheContractsFields) {
  const nlohmann::json info = report({"info", input_});
  uint64_t resident = 0;
  for (const Image& level : reference_levels(file(), Format::kBc7)) resident += level.bytes.size();
  const nlohmann::json expected = {{"width", 768},
                                   {"height", 512},
                                   {"levels", 10},
                                   {"codec", "wavelet"},
                                   {"role", "color"},
                                   {"bytes", file().size()},
                                   {"resident_bytes", resident},
                                   {"verified", true}};
  for (const auto& field : expected.items())
    EXPECT_EQ(info[field.key()], field.value()) << field.key();
}

TEST_F(Tools, BadInputNamesTheFileAndTheCauseAndLeavesNoOutput) {
  expect_refusal({"decode", input_, png_, "--level", "10"}, 1, input_ + ": there is no level 10");
  expect_refusal({"decode", input_, png_, "--tile", "2/3/0"}, 1, "has 3x2 tiles");
  expect_refusal({"decode", input_, png_, "--tile", "2/3"}, 2, "Z/X/Y");
  expect_refusal({"decode", input_, folder_ / "out.gif"}, 2, "must end in");
  expect_refusal({"decode", input_ + "x", png_}, 1, "No such file");

  Bytes bad = file();
  bad.push_back(0);
  write_file(input_, bad);
  expect_refusal({"info", input_}, 1, "stray bytes");
  bad[file().size() - 1] ^= 4;
  write_file(input_, bad);
  expect_refusal({"info", input_}, 1, "level 0 tile (2, 1) is damaged");
  expect_refusal({"decode", input_, png_}, 1, "level 0 tile (2, 1) is damaged");
  write_file(input_, ByteSpan(bad).first(bad.size() / 2));
  expect_refusal({"info", input_}, 1, "level 0 is missing");
  expect_refusal({"decode", input_, png_}, 1, "level 0 is missing, but --level 1 is whole");
  EXPECT_EQ(report({"decode", input_, png_, "--level", "1"})["width"], 384);
}

}  // namespace
}  // namespace mipstream::test

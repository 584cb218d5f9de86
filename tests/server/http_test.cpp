#include <deque>

#include "common/blocks/blocks.h"
#include "common/container/bundle.h"
#include "common/files/dds.h"
#include "common/mips/downsample.h"
#include "server/transcode/encode.h"
#include "tests/server/fixture.h"

namespace mipstream::test {
namespace {

namespace fs = std::filesystem;
using proto::chunk_url;
using proto::Selection;

const std::string kTextures = "/v1/textures/";
const std::string kA = kTextures + "a.png";

std::string request_for(const std::string& target) {
  return "GET " + target + " HTTP/1.1\r\nHost: test\r\n\r\n";
}

class Http : public ServedFolder {
 protected:
  // In two requests: the head, and all the levels below the tail.
  std::vector<Image> download(const std::string& target) {
    const HttpReply head = get(target);
    const proto::OpenedHead opened = value_of(proto::open_head(head.bytes()));
    const Selection all = Selection::of_levels(opened.texture.pyramid().tail_level() - 1, 0);
    const HttpReply bundle = get(chunk_url(target, opened.texture.revision, all));
    ByteSpan rest = bundle.bytes();
    std::vector<Image> levels = decode_levels(opened, [&](const TileId& tile) {
      const container::Frame frame = value_of(container::take_frame(rest));
      EXPECT_EQ(frame.tile, tile);
      return Bytes(frame.chunk.begin(), frame.chunk.end());
    });
    EXPECT_TRUE(rest.empty());
    return levels;
  }

  Image key_tile(const std::string& target, const TileId& tile, uint32_t width, uint32_t height) {
    const uint64_t revision = revision_of(target);
    const HttpReply reply = get(chunk_url(target, revision, Selection::of_tile(tile, true)));
    const container::Chunk chunk = value_of(container::open_chunk(revision, tile, reply.bytes()));
    EXPECT_FALSE(chunk.parent_checksum);
    Image texels(width, height);
    EXPECT_OK(value_of(make_tile_decoder(Codec::kWavelet))
                  ->decode(chunk.payload, {}, texels.mutable_view()));
    return texels;
  }

  // Sends every request before it reads a reply.
  void expect_50_equal_replies(const std::string& target) {
    std::deque<RawSocket> clients;
    while (clients.size() < 50) clients.emplace_back(server_->port());
    for (RawSocket& client : clients) client.send(request_for(target));
    const HttpReply first = HttpReply::read(clients.front());
    EXPECT_EQ(first.status, 200);
    for (clients.pop_front(); !clients.empty(); clients.pop_front()) {
      EXPECT_TRUE(HttpReply::read(clients.front()).body == first.body);
    }
  }
};

TEST_F(Http, ServesWhatEncodeWouldWrite) {
  const Image image = scene_with_alpha(513, 300);
  add_png("sub dir/é#1.png", image);
  start();
  const std::string target = kTextures + "sub%20dir/%C3%A9%231.png";
  EXPECT_TRUE(download(target) == decode_file(value_of(transcode::encode_to_bytes(image.view()))));
  EXPECT_TRUE(download(target + "?preset=lossless") == mip_chain(image));
  EXPECT_EQ(server_->metric("mipstream_source_decodes_total"), 1);
  EXPECT_TRUE(key_tile(target + "?preset=lossless", {.y = 1, .x = 1}, 256, 44) ==
              Image(image.view().window(256, 256, 256, 44)));

  EXPECT_NE(get(kTextures).body.find(R"({"name":"sub dir","url":"/v1/textures/sub%20dir/"})"),
            std::string::npos);
  EXPECT_NE(get(kTextures + "sub%20dir/").body.find(target + R"(","type":"png")"),
            std::string::npos);
}

TEST_F(Http, TheGstPresetSendsBlocksAndLeavesADdsFilesOwnUnchanged) {
  const Image image = scene(300, 70);
  add_png("a.png", image);
  start();
  const std::vector<Image> coded = download(kA + "?preset=gst");
  EXPECT_EQ(coded[0].format, Format::kBc1);
  EXPECT_TRUE(coded ==
              decode_file(value_of(transcode::encode_to_bytes(image.view(), {{Codec::kGst}}))));

  for (const Format format : {Format::kBc1, Format::kBc3, Format::kBc4, Format::kBc5}) {
    std::vector<Image> blocks;
    for (uint32_t level = 0; level < 5; ++level) {
      const Image authored = scene_with_alpha(300 >> level, 70 >> level, level);
      blocks.emplace_back(authored.width, authored.height, format);
      ASSERT_OK(encode_blocks(authored.view(), blocks.back().mutable_view()));
    }
    write_file(root_ / "a.dds", value_of(write_dds(views_of(blocks), true)));
    EXPECT_TRUE(download(kTextures + "a.dds?preset=gst") == blocks) << traits(format).name;
    const fs::path file = folder_ / "a.mstx";
    run_mipstream({"encode", root_ / "a.dds", file, "--codec", "gst", "--lossless"});
    EXPECT_TRUE(decode_file(read_file(file)) == blocks) << traits(format).name;
  }
}

TEST_F(Http, FiftyColdRequestsRunOneEncode) {
  add_png("a.png", scene(1024, 1024));
  start();
  expect_50_equal_replies(kA);
  EXPECT_EQ(transcodes(), 1);
  EXPECT_EQ(server_->metric("mipstream_source_decodes_total"), 1);
  // A tile of level 0 needs four ancestors less the tail's, and nothing else.
  const uint64_t revision = revision_of(kA);
  expect_50_equal_replies(chunk_url(kA, revision, Selection::of_tile({.y = 3, .x = 2})));
  EXPECT_EQ(transcodes(), 1 + 4);
  expect_50_equal_replies(chunk_url(kA, revision, Selection::of_levels(3, 0)));
  EXPECT_EQ(transcodes(), 1 + 1 + 1 + 4 + 16);
  EXPECT_EQ(server_->metric("mipstream_source_decodes_total"), 2);
}

TEST_F(Http, ALargeSourcesFinestLevelsAreReadOnlyWhenTheyAreWanted) {
  const Image image = scene(2051, 1030);
  add_png("a.png", image);
  start();
  ASSERT_EQ(get(chunk_url(kA, revision_of(kA), Selection::of_levels(4, 2))).status, 200);
  EXPECT_EQ(server_->metric("mipstream_source_decodes_total"), 1);
  EXPECT_TRUE(download(kA) == decode_file(value_of(transcode::encode_to_bytes(image.view()))));
  EXPECT_EQ(server_->metric("mipstream_source_decodes_total"), 2);
}

TEST_F(Http, ARestartKeepsTheCacheAndAReplicaRebuildsAnyChunk) {
  add_png("a.png", scene(600, 300));
  start();
  const std::vector<Image> levels = download(kA);
  const std::string chunk = chunk_url(kA, revision_of(kA), Selection::of_tile({.x = 2}));
  const std::string bytes = get(chunk).body;
  stop();

  start();
  EXPECT_TRUE(download(kA) == levels);
  EXPECT_EQ(transcodes(), 0);
  EXPECT_EQ(server_->metric("mipstream_source_decodes_total"), 0);
  stop();

  write_file(folder_ / "cache/data.mdb", noise(100, 100).bytes);
  start();
  EXPECT_TRUE(get(chunk).body == bytes);
  EXPECT_NE(server_->process().err().find("emptying the cache"), std::string::npos);
}

TEST_F(Http, AReplacedSourceNeverGivesTwoRevisions) {
  add_png("a.png", noise(300, 300, 1));
  add_png("b.png", noise(300, 300, 2));
  const Bytes first = read_file(root_ / "a.png");
  start();
  const uint64_t revision = revision_of(kA);
  const std::string cached = chunk_url(kA, revision, Selection::of_levels(1, 1));
  const std::string cold = chunk_url(kA, revision, Selection::of_tile({}));
  ASSERT_EQ(get(cached).status, 200);

  // In place, with the same size and the old time put back.
  const auto time = fs::last_write_time(root_ / "a.png");
  write_file(root_ / "a.png", read_file(root_ / "b.png"));
  fs::last_write_time(root_ / "a.png", time);
  for (const std::string& target : {cached, cold}) {
    const HttpReply reply = get(target);
    EXPECT_EQ(reply.status, 410);
    EXPECT_EQ(reply.field("Cache-Control"), "no-store");
  }
  EXPECT_EQ(revision_of(kA), revision_of(kTextures + "b.png"));

  write_file(root_ / "a.png", ByteSpan(first).first(1000));
  EXPECT_EQ(get(cold).status, 410);
  write_file(root_ / "a.png", first);
  EXPECT_EQ(get(cold).status, 200);
  fs::remove(root_ / "a.png");
  EXPECT_EQ(get(cached).status, 404);
}

TEST_F(Http, BadRequestsGetTheirCauseAndTheServerGoesOn) {
  add_png("a.png", scene(300, 300));
  const Bytes png = read_file(root_ / "a.png");
  write_file(root_ / "cut.png", ByteSpan(png).first(png.size() / 2));
  write_file(root_ / "notes.png", "words");
  add_png("wide.png", Image(70000, 1));
  start();
  const uint64_t revision = revision_of(kA);
  const std::string wide = kTextures + "wide.png";
  const std::vector<std::tuple<std::string, int, std::string>> cases = {
      {kTextures + "cut.png", 422, "cut.png: the png file is damaged or truncated"},
      {kTextures + "notes.png", 415, "notes.png: not a PNG"},
      {kTextures + "none.png", 404, "none.png: no such texture"},
      {kA + "?preset=best", 400, "unknown preset 'best'"},
      {kA + "%", 400, "hex digits"},
      {chunk_url(kA, revision, Selection::of_tile({.x = 2})), 404, "no level 0 tile (2, 0)"},
      {chunk_url(kA, revision, Selection::of_tile({.face = 1})), 404, "of face 1"},
      {chunk_url(kA, revision, Selection::of_tile({.level = 3})), 404, "in the tail"},
      {chunk_url(kA, revision, Selection::of_levels(0, 1)), 400, "coarsest first"},
      {chunk_url(kA, revision, Selection::of_levels(~0U, 0)), 404, "no level"},
      {chunk_url(wide, revision_of(wide), Selection::of_levels(4, 0)), 413, "by tile"},
      {"/v1/session", 426, "WebSocket"},
      {"/" + std::string(20000, 'x'), 431, "limit"}};
  for (const auto& [target, status, cause] : cases) {
    const HttpReply reply = get(target);
    EXPECT_EQ(reply.status, status) << cause;
    EXPECT_NE(reply.body.find(cause), std::string::npos) << reply.body;
  }
  EXPECT_EQ(get(kA, {"--data", "body"}).status, 405);
  RawSocket socket(server_->port());
  socket.send("\x16\x03\x01 not http\r\n\r\n");
  EXPECT_EQ(HttpReply::read(socket).status, 400);
  for (const char* target : {"/healthz", "/readyz", "/"}) EXPECT_EQ(get(target).status, 200);
}

TEST_F(Http, NoRequestLeavesTheFolder) {
  add_png("../secret.png", scene(8, 8));
  add_png("sub/a.png", scene(8, 8));
  fs::create_symlink("../secret.png", root_ / "link.png");
  fs::create_symlink("..", root_ / "up");
  start();
  for (const std::string& path : {std::string("../secret.png"),
                                  {"%2e%2e/secret.png"},
                                  {"..%2Fsecret.png"},
                                  {"%252e%252e/secret.png"},
                                  {"..%5Csecret.png"},
                                  {"sub/../../secret.png"},
                                  {"sub/a.png%00/../../secret.png"},
                                  {"link.png"},
                                  {"up/secret.png"},
                                  {"up/"},
                                  {"../"},
                                  (folder_ / "secret.png").string()}) {
    const int status = get(kTextures + path).status;
    EXPECT_TRUE(status == 400 || status == 404) << path << " gave " << status;
  }
  EXPECT_EQ(get(kTextures).body.find("link.png"), std::string::npos);
}

TEST_F(Http, RepliesSuitCachesAndPipelines) {
  add_png("a.png", scene(300, 300));
  start();
  const HttpReply head = get(kA, {"--range", "0-16383"});
  EXPECT_EQ(head.status, 200);
  EXPECT_EQ(head.field("Cache-Control"), "no-cache");
  EXPECT_EQ(get(kA, {"-H", "If-None-Match: W/" + head.field("ETag")}).status, 304);
  EXPECT_EQ(get(kA, {"-H", "If-None-Match: \"other\""}).status, 200);

  const std::string chunk = chunk_url(kA, revision_of(kA), Selection::of_tile({}));
  RawSocket socket(server_->port());
  socket.send("HEAD" + request_for(chunk).substr(3) + request_for(chunk) + request_for(kA));
  const HttpReply described = HttpReply::from(socket.read_header());
  EXPECT_EQ(described.field("Cache-Control"), "public, max-age=31536000, immutable");
  EXPECT_EQ(described.field("Content-Length"), std::to_string(HttpReply::read(socket).body.size()));
  EXPECT_TRUE(HttpReply::read(socket).body == head.body);
}

TEST_F(Http, AStreamFileIsServedAsItIsCoded) {
  const Bytes file =
      value_of(transcode::encode_to_bytes(scene(300, 300).view(), {{.quality = 30}}));
  write_file(root_ / "a.mstx", file);
  write_file(root_ / "cut.mstx", ByteSpan(file).first(file.size() - 1));
  start();
  const std::vector<Image> levels = decode_file(file);
  EXPECT_TRUE(download(kTextures + "a.mstx") == levels);
  EXPECT_EQ(transcodes(), 0);
  EXPECT_TRUE(key_tile(kTextures + "a.mstx", {.x = 1}, 44, 256) ==
              Image(levels[0].view().window(256, 0, 44, 256)));

  const std::string cut = kTextures + "cut.mstx";
  EXPECT_EQ(get(chunk_url(cut, revision_of(cut), Selection::of_levels(2, 1))).status, 200);
  EXPECT_EQ(get(chunk_url(cut, revision_of(cut), Selection::of_levels(0, 0))).body,
            "cut.mstx: the file ends before level 0 tile (1, 1)\n");
}

TEST_F(Http, AConfigAddsPresetsAndLimits) {
  const Image image = scene(600, 600);
  add_png("a.png", image);
  add_png("b.png", scene(500, 500));
  add_png("large.png", Image(601, 600));
  write_file(folder_ / "config.toml",
             "\xEF\xBB\xBF[sources]\r\nmax_texels = 360000\r\nmemory_mib = 1\r\nscratch_mib = 2\r\n"
             "[presets.rough]\r\nquality = 20\r\nkey_interval = 2");
  start({"--config", folder_ / "config.toml"});
  EXPECT_EQ(get(kTextures + "large.png").status, 413);
  EXPECT_EQ(get(kA + "?preset=rough").status, 200);
  // This takes the scratch space, so the first source must be read again for its tiles.
  EXPECT_EQ(get(kTextures + "b.png").status, 200);
  const EncodeSettings rough = {.quality = 20, .key_interval = 2};
  EXPECT_TRUE(download(kA + "?preset=rough") ==
              decode_file(value_of(transcode::encode_to_bytes(image.view(), {rough}))));
  EXPECT_EQ(server_->metric("mipstream_source_decodes_total"), 4);
}

TEST_F(Http, AStopLetsTheReplyUnderWayEnd) {
  add_png("a.png", noise(1500, 1500));
  start();
  const std::string target = kA + "?preset=lossless";
  RawSocket socket(server_->port());
  socket.send(request_for(chunk_url(target, revision_of(target), Selection::of_levels(0, 0))));
  const size_t size = std::stoul(HttpReply::from(socket.read_header()).field("Content-Length"));
  kill(server_->process().pid(), SIGTERM);
  EXPECT_EQ(socket.read(size).size(), size);
  EXPECT_EQ(server_->stop(0).status, 0);
}

TEST_F(Http, AFailureToStartIsNamed) {
  start();
  const std::string taken = "127.0.0.1:" + std::to_string(server_->port());
  const Outcome clash =
      run_mipstream({"serve", root_, "--listen", taken, "--cache", folder_ / "cache"});
  EXPECT_EQ(clash.status, 1);
  EXPECT_EQ(clash.err, "mipstream: cannot listen on " + taken + ": Address already in use\n");
  const Outcome absent = run_mipstream({"serve", folder_ / "none"});
  EXPECT_EQ(absent.status, 1);
  EXPECT_NE(absent.err.find("none: No such file"), std::string::npos);
  EXPECT_EQ(run_mipstream({"serve", root_, "--listen", "127.0.0.1:65536"}).status, 2);
}

}  // namespace
}  // namespace mipstream::test

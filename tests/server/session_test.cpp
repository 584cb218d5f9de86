#include "proto/session.h"

#include "common/mips/downsample.h"
#include "tests/server/fixture.h"

namespace mipstream::test {
namespace {

using proto::ServerMessage;

constexpr uint64_t kPlenty = 1 << 30;

// Just enough of RFC 6455, written from the RFC so that it checks the server's library too.
class WebSocket {
 public:
  explicit WebSocket(uint16_t port, const std::string& more_fields = "") : socket_(port) {
    socket_.send(
        "GET /v1/session HTTP/1.1\r\nHost: test\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
        "Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\nSec-WebSocket-Version: 13\r\n" +
        more_fields + "\r\n");
    handshake_ = HttpReply::from(socket_.read_header());
  }

  const HttpReply& handshake() const { return handshake_; }

  // With a mask of zeros.
  void send_frame(ByteSpan payload) {
    Bytes frame = {0x82, static_cast<uint8_t>(0x80 | std::min<size_t>(payload.size(), 126))};
    if (payload.size() >= 126) append_le(frame, htons(payload.size()));
    append_le<uint32_t>(frame, 0);
    append(frame, payload);
    socket_.send(text_of(frame));
  }
  void send(const proto::ClientMessage& message) { send_frame(proto::write_message(message)); }

  // The opcode and the payload.
  std::pair<int, std::string> read_frame() {
    const std::string start = socket_.read(2);
    size_t size = start[1] < 126 ? start[1] : 0;
    if (start[1] >= 126) {
      for (const uint8_t byte : socket_.read(start[1] == 126 ? 2 : 8)) size = size << 8 | byte;
    }
    return {start[0] & 15, socket_.read(size)};
  }
  ServerMessage read() {
    const std::string payload = read_frame().second;
    ServerMessage message = value_of(proto::parse_server_message(bytes_of(payload)));
    if (message.echo == 0) received_ += payload.size();
    return message;
  }

  // All that the server sends before it has nothing more to say, when no job is under way. The
  // second echo is asked for after the first has come, and would follow any message begun since.
  std::vector<ServerMessage> read_until_quiet() {
    std::vector<ServerMessage> messages;
    for (int quiet = 0; quiet < 2; ++quiet) {
      send({.echo = 7});
      for (ServerMessage next = read(); next.echo != 7; next = read(), quiet = -1) {
        messages.push_back(std::move(next));
      }
    }
    return messages;
  }

  uint64_t received() const { return received_; }

 private:
  RawSocket socket_;
  HttpReply handshake_;
  uint64_t received_ = 0;
};

class Session : public ServedFolder {
 protected:
  // A row of sixteen tiles of some 30 KB each, all in the cache, open as texture 1.
  WebSocket open_warm_row() {
    add_png("row.png", noise(4096, 28));
    start();
    const std::string target = "/v1/textures/row.png?preset=lossless";
    const uint64_t revision = revision_of(target);
    get(proto::chunk_url(target, revision, proto::Selection::of_levels(0, 0)));
    WebSocket socket(server_->port());
    socket.send({.opens = {{1, "row.png", "lossless", 0, revision}}});
    return socket;
  }

  static std::vector<uint32_t> columns_of(const std::vector<ServerMessage>& messages) {
    std::vector<uint32_t> columns;
    columns.reserve(messages.size());
    for (const ServerMessage& message : messages) columns.push_back(message.chunks.at(0).tile.x);
    return columns;
  }
};

TEST_F(Session, StreamsColdTexturesWhole) {
  const std::vector<Image> images = {scene(1100, 600, 1), scene_with_alpha(300, 513, 2)};
  add_png("0.png", images[0]);
  add_png("1.png", images[1]);
  start();
  WebSocket socket(server_->port());
  EXPECT_EQ(socket.handshake().field("Sec-WebSocket-Accept"), "s3pPLMBiTxaQ9kYGzzhZRbK+xOo=");

  proto::ClientMessage request = {.credit = kPlenty};
  for (uint32_t texture = 0; texture < 2; ++texture) {
    request.opens.push_back({texture, std::to_string(texture) + ".png", "lossless"});
    const Pyramid pyramid({images[texture].width, images[texture].height});
    for (uint32_t slot = 0; slot < 25 * pyramid.tail_level(); ++slot) {
      const TileId tile = {0, 0, slot / 25, slot / 5 % 5, slot % 5};
      if (pyramid.contains(tile)) request.wants.push_back({texture, tile, 9});
    }
  }
  socket.send(request);
  std::map<uint32_t, Bytes> heads;
  std::map<std::pair<uint32_t, TileId>, Bytes> chunks;
  while (chunks.size() < request.wants.size()) {
    const ServerMessage message = socket.read();
    ASSERT_TRUE(message.failures.empty()) << message.failures[0].cause;
    for (const proto::Opened& opened : message.opened) heads[opened.texture] = opened.head;
    for (const proto::Delivery& delivery : message.chunks) {
      ASSERT_TRUE(heads.contains(delivery.texture)) << "a chunk came before its head";
      chunks[{delivery.texture, delivery.tile}] = delivery.chunk;
    }
  }
  for (uint32_t texture = 0; texture < 2; ++texture) {
    const auto fetch = [&](const TileId& tile) { return chunks.at({texture, tile}); };
    EXPECT_TRUE(decode_levels(value_of(proto::open_head(heads[texture])), fetch) ==
                mip_chain(images[texture]));
  }
}

TEST_F(Session, SendsByPriorityAndThenByArrival) {
  WebSocket socket = open_warm_row();
  socket.send({.wants = {{1, {.x = 4}, 1},
                         {1, {.x = 3}, 5},
                         {1, {.x = 9}, ~0U},
                         {1, {.x = 2}, 5},
                         {1, {.x = 7}, 0},
                         {1, {.x = 4}, 6}},
               .credit = kPlenty});
  EXPECT_EQ(columns_of(socket.read_until_quiet()), (std::vector<uint32_t>{9, 4, 3, 2, 7}));
}

TEST_F(Session, ARepeatThatCrossesItsChunkFetchesNothing) {
  WebSocket socket = open_warm_row();
  socket.send({.wants = {{1, {.x = 1}, 1}, {1, {.x = 2}, 2}, {1, {.x = 1}, 3, false, true}},
               .credit = kPlenty});
  EXPECT_EQ(columns_of(socket.read_until_quiet()), (std::vector<uint32_t>{1, 2}));
  socket.send({.wants = {{1, {.x = 1}, 4, false, true}, {1, {.x = 2}, 4}}});
  EXPECT_EQ(columns_of(socket.read_until_quiet()), (std::vector<uint32_t>{2}));
}

TEST_F(Session, StopsAtItsCreditAndSendsNothingThatWasCancelled) {
  WebSocket socket = open_warm_row();
  proto::ClientMessage view;
  for (uint32_t x = 0; x < 12; ++x) view.wants.push_back({1, {.x = x}, 100});
  socket.send(view);
  const std::vector<ServerMessage> first = socket.read_until_quiet();
  ASSERT_FALSE(first.empty());
  EXPECT_GE(socket.received(), proto::kInitialCredit);
  EXPECT_LT(socket.received() - proto::write_message(first.back()).size(), proto::kInitialCredit);

  proto::ClientMessage jump = {.wants = {{1, {.x = 15}, 1}, {1, {.x = 11}, 0}}, .credit = kPlenty};
  for (uint32_t x = 0; x < 11; ++x) jump.cancels.push_back({1, {.x = x}});
  socket.send(jump);
  EXPECT_EQ(columns_of(socket.read_until_quiet()), (std::vector<uint32_t>{15, 11}));

  socket.send({.closes = {1}, .wants = {{1, {.x = 14}}}});
  EXPECT_TRUE(socket.read_until_quiet().empty());
}

TEST_F(Session, AFailureCostsOnlyItsChunkOrItsTexture) {
  WebSocket socket = open_warm_row();
  socket.send(
      {.opens = {{2, "../row.png", "", 9}}, .wants = {{1, {.x = 16}, 5}, {1, {}, 0, true}}});
  EXPECT_EQ(socket.read().failures.at(0).status, 400U);
  const proto::Failure absent = {1, TileId{.x = 16}, 404,
                                 "row.png: there is no level 0 tile (16, 0)"};
  EXPECT_EQ(socket.read().failures.at(0), absent);
  EXPECT_EQ(socket.read().chunks.at(0).chunk.at(4), 0) << "not a key chunk";

  add_png("row.png", scene(4096, 28));
  socket.send({.wants = {{1, {.x = 1}}, {1, {.x = 2}}}, .credit = kPlenty});
  const proto::Failure gone = socket.read().failures.at(0);
  EXPECT_EQ(gone.status, 410U);
  EXPECT_FALSE(gone.tile);
  socket.send({.opens = {{1, "row.png"}}});
  EXPECT_EQ(socket.read().opened.size(), 1U);
}

TEST_F(Session, RefusesJunkAndOtherOrigins) {
  start();
  EXPECT_EQ(WebSocket(server_->port(), "Origin: http://elsewhere\r\n").handshake().status, 403);
  WebSocket socket(server_->port(), "Origin: http://test\r\n");
  socket.send_frame(Bytes(5, 0xFF));
  const auto [opcode, reason] = socket.read_frame();
  EXPECT_EQ(opcode, 8);
  EXPECT_NE(reason.find("not a valid"), std::string::npos);
}

TEST_F(Session, ClientsAndTheServerCanLeaveWithWorkUnderWay) {
  add_png("a.png", scene(1024, 1024));
  start();
  proto::ClientMessage request = {.opens = {{1, "a.png"}}, .credit = kPlenty};
  for (uint32_t tile = 0; tile < 16; ++tile)
    request.wants.push_back({1, {0, 0, 0, tile / 4, tile % 4}});
  WebSocket(server_->port()).send(request);
  WebSocket socket(server_->port());
  socket.send(request);
  EXPECT_EQ(socket.read().opened.size(), 1U);
  stop();
}

}  // namespace
}  // namespace mipstream::test

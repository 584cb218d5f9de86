#include <algorithm>
#include <cmath>
#include <random>

#include "common/container/address.h"
#include "common/container/bundle.h"
#include "common/container/hash.h"
#include "proto/manifest.h"
#include "proto/routes.h"
#include "proto/session.h"
#include "tests/support/checks.h"

namespace mipstream::container {
namespace {

using test::value_of;

Bytes filled(size_t size, uint8_t value) { return Bytes(size, value); }

TextureInfo small_texture() {
  TextureInfo texture = {.extent = {300, 2}, .levels = 9, .quality = 70};
  texture.revision = 0x0123456789ABCDEF;
  texture.level_bytes.resize(texture.levels, 1);
  return texture;
}

Bytes file_of(const TextureInfo& texture, const std::vector<TileId>& tiles) {
  std::vector<SealedChunk> chunks;
  chunks.reserve(tiles.size());
  for (const TileId& tile : tiles) {
    chunks.push_back({tile, seal_chunk(texture.revision, tile, {}, filled(tile.x % 3, tile.y))});
  }
  const Bytes tail = seal_tail(texture.revision, {tail_tiles(texture).size(), filled(1, 7)});
  return value_of(write_file(proto::write_manifest(texture), tail, chunks));
}

// Verifies chunks in order, as a client would, and counts those that were good.
Status read_all(ByteSpan file, const std::vector<TileId>& tiles, size_t& good) {
  good = 0;
  MIPSTREAM_ASSIGN(proto::OpenedHead opened, proto::open_head(file));
  Index& index = *opened.head.index;
  while (good < tiles.size()) {
    const Location place = index.find(tiles[good]);
    if (place.kind == Location::kAbsent) return Error{ErrorCode::kNotFound, "absent"};
    if (place.range.end() > file.size()) return Error{ErrorCode::kIncomplete, "cut"};
    const ByteSpan bytes = file.subspan(place.range.offset, place.range.size);
    if (place.kind == Location::kLeaf) {
      MIPSTREAM_TRY(index.add_leaf(place.range.offset, bytes));
    } else {
      MIPSTREAM_TRY(open_chunk(opened.texture.revision, tiles[good], bytes));
      ++good;
    }
  }
  return {};
}

// A sparse row of tiles, with enough of them for a leaf.
std::vector<TileId> tiles_with_a_leaf() {
  std::vector<TileId> tiles = {{.level = 2}, {.level = 1}, {.level = 1, .y = 1}};
  for (uint32_t x = 0; tiles.size() < 520; x += x % 50 == 0 ? 9 : 1) tiles.push_back({.x = x});
  return tiles;
}

TEST(Chunk, VerifiesOnlyAtItsOwnRevisionAndPlace) {
  const TileId tile = {1, 2, 3, 4, 5};
  const Bytes sealed = seal_chunk(9, tile, 0xCAFE, filled(3, 1));
  const Chunk chunk = value_of(open_chunk(9, tile, sealed));
  EXPECT_EQ(chunk.parent_checksum, 0xCAFEU);
  EXPECT_EQ(chunk.checksum, checksum_of(sealed));
  EXPECT_EQ(Bytes(chunk.payload.begin(), chunk.payload.end()), filled(3, 1));
  EXPECT_FALSE(open_chunk(10, tile, sealed).ok());
  for (const auto part : {&TileId::layer, &TileId::face, &TileId::level, &TileId::y, &TileId::x}) {
    TileId other = tile;
    ++(other.*part);
    EXPECT_FALSE(open_chunk(9, other, sealed).ok());
  }
}

TEST(Chunk, TailMustHoldExactlyTheManifestsLevels) {
  const TextureInfo texture = small_texture();
  const Bytes whole = seal_tail(texture.revision, {6, filled(2, 0)});
  const Tail tail = value_of(open_tail(texture, whole));
  ASSERT_EQ(tail.tiles.size(), 6U);
  EXPECT_EQ(tail.tiles.front().tile.level, 8U);
  EXPECT_EQ(tail.tiles.back().tile.level, 3U);
  EXPECT_FALSE(open_tail(texture, seal_tail(texture.revision, {5, filled(2, 0)})).ok());
  EXPECT_FALSE(open_tail(texture, seal_tail(texture.revision, {7, filled(2, 0)})).ok());
}

// The worked example of proto/container.md. Version 1 files must always read.
TEST(File, KeepsTheBytesOfVersion1) {
  const Bytes file = file_of(small_texture(), {{.level = 2}, {.level = 1}, {}, {.x = 1}});
  std::string hex;
  for (const uint8_t byte : file) hex += proto::revision_text(byte).substr(14);
  EXPECT_EQ(hex,
            "4d535458010020000a0011000000b8b3"
            "08ac02100218096500008c4271efcdab89674523017a09010101010101010101"
            "04170200000000161618"
            "e21e176d"
            "6bf6b7fc00010701070107010701070107"
            "e286f40a00"
            "8458a80700"
            "55a77f1800"
            "8dc5e83a0000");
}

TEST(File, EveryPrefixIsIncompleteAndKeepsWhatItHolds) {
  const std::vector<TileId> tiles = tiles_with_a_leaf();
  const Bytes file = file_of(small_texture(), tiles);
  size_t good = 0;
  size_t before = 0;
  for (size_t size = 0; size < file.size(); ++size) {
    const Status status = read_all(ByteSpan(file).first(size), tiles, good);
    ASSERT_FALSE(status.ok());
    ASSERT_EQ(status.error().code, ErrorCode::kIncomplete) << size;
    ASSERT_LE(good - before, 1U);
    before = good;
  }
  EXPECT_EQ(good, tiles.size() - 1);
  EXPECT_OK(read_all(file, tiles, good));
  EXPECT_EQ(value_of(parse_head(file)).index->file_size(), file.size());
}

TEST(File, EveryFlippedByteIsCaughtAsDamage) {
  const std::vector<TileId> tiles = tiles_with_a_leaf();
  Bytes file = file_of(small_texture(), tiles);
  for (size_t at = 0; at < file.size(); ++at) {
    file[at] ^= 1 << at % 8;
    size_t good = 0;
    const Status status = read_all(file, tiles, good);
    file[at] ^= 1 << at % 8;
    ASSERT_FALSE(status.ok()) << at;
    ASSERT_NE(status.error().message.find(at < 4 ? "MSTX" : "damaged"), std::string::npos) << at;
  }
}

TEST(File, RefusesANewerVersionByName) {
  Bytes file = file_of(small_texture(), {});
  file[4] = 2;
  store_le<uint16_t>(&file[14], hash64(ByteSpan(file).first(14)));
  const Error error = parse_head(file).error();
  EXPECT_EQ(error.code, ErrorCode::kUnsupported);
  EXPECT_EQ(error.message, "format version 2 is newer than version 1, which this build reads");
}

TEST(File, AServedHeadHasNoIndex) {
  const Bytes head = value_of(write_served_head(filled(3, 1), filled(9, 2)));
  EXPECT_EQ(value_of(head_size(ByteSpan(head).first(kHeaderBytes))), head.size());
  EXPECT_FALSE(value_of(parse_head(head)).index);
}

TEST(Index, ReachesAMillionTilesAndOffsetsPast32BitsThroughTwoLeaves) {
  constexpr uint32_t kChunkBytes = 100'000;
  std::vector<ChunkSize> chunks;
  for (uint32_t index = 0; index < 1'000'000; ++index) {
    chunks.push_back({{.y = 5'000'000 + index / 1000, .x = 7 + index % 1000}, kChunkBytes});
  }
  const FileLayout layout = value_of(FileLayout::plan({}, {}, chunks));
  std::map<uint64_t, Bytes> directories;
  std::vector<uint64_t> offsets;
  uint64_t end = 0;
  ASSERT_OK(layout.write(
      [&](ByteSpan bytes) {
        append(directories[std::exchange(end, end + bytes.size())], bytes);
        return Status();
      },
      [&](size_t) {
        offsets.push_back(std::exchange(end, end + kChunkBytes));
        return Status();
      }));
  EXPECT_EQ(end, layout.size());
  EXPECT_LT(directories[0].size(), kFirstReadBytes / 3);

  Index index = *value_of(parse_head(directories[0])).index;
  for (size_t wanted = 0; wanted < chunks.size(); wanted += 9901) {
    Location place = index.find(chunks[wanted].tile);
    for (int leaves = 0; leaves < 2 && place.kind == Location::kLeaf; ++leaves) {
      ASSERT_OK(index.add_leaf(place.range.offset, directories.at(place.range.offset)));
      place = index.find(chunks[wanted].tile);
    }
    ASSERT_EQ(place.kind, Location::kChunk);
    ASSERT_EQ(place.range, (ByteRange{offsets[wanted], kChunkBytes}));
  }
  EXPECT_EQ(index.find({.y = 5'000'000, .x = 6}).kind, Location::kAbsent);
  EXPECT_EQ(index.find({.level = 1}).kind, Location::kAbsent);
}

TEST(Index, AnyRootThatIsAcceptedIsOrderedAndGapless) {
  std::mt19937 random(1);
  int accepted = 0;
  for (int round = 0; round < 50'000; ++round) {
    Bytes root = write_directory(std::vector<Index::Entry>{
        {{.level = 2}, 9}, {{.level = 1}, 300}, {{.level = 1, .x = 1}, 9}, {{}, 40, 0, 999}});
    for (int change = 0; change < 2; ++change) root[random() % root.size()] = random();
    const Result<Index> index = Index::from_root(root, 100, 0);
    if (!index.ok()) continue;
    ++accepted;
    uint64_t offset = 100;
    const TileId* previous = nullptr;
    for (const Index::Entry& entry : index->entries()) {
      ASSERT_EQ(entry.offset, offset);
      ASSERT_TRUE(previous == nullptr || precedes(*previous, entry.tile));
      offset += entry.size + entry.bytes_under;
      previous = &entry.tile;
    }
  }
  EXPECT_GT(accepted, 100);
}

TEST(Bundle, IsReadAsItArrives) {
  const TileId tile = {0, 0, 1, 300, 70000};
  Bytes reply;
  append_frame_header(reply, tile, 200);
  append(reply, filled(200, 5));
  for (size_t size = 0; size < reply.size(); ++size) {
    ByteSpan rest = ByteSpan(reply).first(size);
    ASSERT_EQ(take_frame(rest).error().code, ErrorCode::kIncomplete);
    ASSERT_EQ(rest.size(), size);
  }
  ByteSpan rest = reply;
  const Frame frame = value_of(take_frame(rest));
  EXPECT_EQ(frame.tile, tile);
  EXPECT_EQ(frame.chunk.size(), 200U);
  EXPECT_TRUE(rest.empty());

  const Bytes junk = filled(100, 0xFF);
  rest = junk;
  EXPECT_EQ(take_frame(rest).error().code, ErrorCode::kCorrupt);
}

TEST(Manifest, KeepsEveryField) {
  TextureInfo texture = {{kMaxExtent, kMaxExtent}, 30, 4, 6};
  texture.srgb = false;
  texture.has_alpha = texture.lossless = true;
  texture.quality = 12.5;
  texture.key_interval = 3;
  texture.revision = ~uint64_t{0};
  texture.level_bytes.resize(30, uint64_t{1} << 40);
  EXPECT_EQ(value_of(proto::parse_manifest(proto::write_manifest(texture))), texture);
}

TEST(Manifest, RefusesWhatNoTextureCanBe) {
  const std::vector<void (*)(TextureInfo&)> faults = {
      [](TextureInfo& t) { t.extent.width = 0; },
      [](TextureInfo& t) { t.extent.height = kMaxExtent + 1; },
      [](TextureInfo& t) { t.level_bytes.resize(t.levels = 10); },
      [](TextureInfo& t) { t.level_bytes.resize(t.levels = 0); },
      [](TextureInfo& t) { t.level_bytes.pop_back(); },
      [](TextureInfo& t) { t.level_bytes[0] = ~uint64_t{0}; },
      [](TextureInfo& t) { t.layers = 1 << 30; },
      [](TextureInfo& t) { t.faces = 6; },
      [](TextureInfo& t) { t.quality = NAN; },
      [](TextureInfo& t) { t.codec = static_cast<Codec>(99); },
      [](TextureInfo& t) { t.role = static_cast<Role>(99); },
      [](TextureInfo& t) { t.format = static_cast<Format>(99); },
      [](TextureInfo& t) { t.format = Format::kBc1; }};
  for (size_t index = 0; index < faults.size(); ++index) {
    TextureInfo texture = small_texture();
    faults[index](texture);
    EXPECT_FALSE(proto::parse_manifest(proto::write_manifest(texture)).ok()) << index;
  }
}

TEST(Routes, ChunkUrlsKeepThePathThePresetAndTheCredential) {
  using proto::Selection;
  const std::string texture = "https://h/m/v1/textures/a%20b/%40/c%3F.png?token=x%26&preset=gst";
  EXPECT_EQ(
      proto::chunk_url(texture, 0xAB, Selection::of_tile({0, 0, 1, 2, 3})),
      "https://h/m/v1/textures/a%20b/%40/c%3F.png/@/gst/00000000000000ab/tile-1-3-2?token=x%26");
  proto::TextureUrl url = value_of(proto::parse_url(texture));
  EXPECT_EQ(url, (proto::TextureUrl{"https://h/m", "a b/@/c?.png", "gst", "token=x%26"}));
  EXPECT_EQ(value_of(proto::parse_url(proto::write_url(url))), url);
  EXPECT_EQ(proto::session_url(url), "https://h/m/v1/session?token=x%26");
  url.revision = 77;
  for (const Selection& selection :
       {Selection::of_tile({1, 2, 3, 4, 5}, true), Selection::of_levels(4, 0)}) {
    url.selection = selection;
    EXPECT_EQ(proto::write_url(url), proto::chunk_url(texture, 77, selection));
    EXPECT_EQ(value_of(proto::parse_url(proto::write_url(url))), url);
  }
}

TEST(Routes, RefusesMalformedUrls) {
  const std::string chunk = "a/@/default/00000000000000ab/";
  for (const std::string& rest : {std::string("a%2"),
                                  {"a%zz"},
                                  {"a%-1"},
                                  {"a?preset="},
                                  {"a?preset=A/"},
                                  chunk + "tile-1-2",
                                  chunk + "tile-01-2-3",
                                  chunk + "tile-1-2-4294967296",
                                  chunk + "levels-1",
                                  chunk + "x"}) {
    EXPECT_FALSE(proto::parse_url("/v1/textures/" + rest).ok()) << rest;
  }
}

TEST(SessionMessages, KeepEveryField) {
  const TileId tile = {1, 2, 3, 4, 5};
  const proto::ClientMessage request = {"token",
                                        {1, 2},
                                        {{3, "caf\xE9.png", "gst", 4, 0, "own"}, {}},
                                        {{5, tile}},
                                        {{6, tile, 7, true}},
                                        8,
                                        9};
  EXPECT_EQ(value_of(proto::parse_client_message(proto::write_message(request))), request);
  const proto::ServerMessage reply = {
      {{1, {2}}}, {{3, tile, {4}}}, {{5, TileId(), 503, "busy", 6}, {7, {}, 410}}, 8};
  EXPECT_EQ(value_of(proto::parse_server_message(proto::write_message(reply))), reply);
  EXPECT_FALSE(proto::parse_client_message(filled(5, 0xFF)).ok());
}

}  // namespace
}  // namespace mipstream::container

#include "server/library/coded_file.h"

#include <algorithm>

#include "common/codecs/codecs.h"
#include "common/codecs/decoders.h"
#include "common/codecs/encoders.h"
#include "proto/manifest.h"

namespace mipstream::server {
namespace {

Result<Bytes> read_range(const sources::File& file, container::ByteRange range,
                         const TileId& tile) {
  if (range.end() <= file.size()) return file.read_up_to(range.offset, range.size);
  return Error{ErrorCode::kIncomplete, "the file ends before " + container::describe(tile)};
}

}  // namespace

Result<std::shared_ptr<CodedFile>> CodedFile::open(const sources::File& file) {
  file.wait_until_settled();
  MIPSTREAM_ASSIGN(const Bytes header, file.read_up_to(0, container::kHeaderBytes));
  MIPSTREAM_ASSIGN(const uint64_t size, container::head_size(header));
  MIPSTREAM_ASSIGN(const Bytes prefix, file.read_up_to(0, size));
  MIPSTREAM_TRY(file.check_unchanged());
  MIPSTREAM_ASSIGN(proto::OpenedHead opened, proto::open_head(prefix));
  if (!opened.head.index) {
    return Error{ErrorCode::kIncomplete, "the file is a server's first reply, and has no chunks"};
  }
  auto coded = std::make_shared<CodedFile>();
  MIPSTREAM_ASSIGN(coded->head_,
                   container::write_served_head(opened.head.manifest, opened.head.tail));
  coded->texture_ = std::move(opened.texture);
  coded->stamp_ = file.stamp();
  coded->index_ = std::move(*opened.head.index);
  return coded;
}

Result<container::ByteRange> CodedFile::locate(const sources::File& file, const TileId& tile) {
  const std::lock_guard lock(mutex_);
  while (true) {
    const container::Location place = index_.find(tile);
    if (place.kind == container::Location::kChunk) return place.range;
    if (place.kind == container::Location::kAbsent) {
      return Error{ErrorCode::kNotFound, "the file has no " + container::describe(tile)};
    }
    MIPSTREAM_ASSIGN(const Bytes leaf, read_range(file, place.range, tile));
    MIPSTREAM_TRY(index_.add_leaf(place.range.offset, leaf));
  }
}

Result<Bytes> CodedFile::chunk(const sources::File& file, const TileId& tile) {
  MIPSTREAM_ASSIGN(const container::ByteRange range, locate(file, tile));
  MIPSTREAM_ASSIGN(Bytes bytes, read_range(file, range, tile));
  MIPSTREAM_TRY(container::open_chunk(texture_.revision, tile, bytes));
  return bytes;
}

Result<Image> CodedFile::decode(const sources::File& file, const TileId& tile) {
  const Pyramid pyramid = texture_.pyramid();
  std::vector<TileId> chain = {tile};
  while (refines_parent(texture_, chain.back().level)) {
    chain.push_back(pyramid.parent(chain.back()).tile);
  }
  MIPSTREAM_ASSIGN(const proto::OpenedHead opened, proto::open_head(head_));
  MIPSTREAM_ASSIGN(const auto decoder, make_tile_decoder(texture_.codec));
  Image decoded;
  for (auto link = chain.rbegin(); link != chain.rend(); ++link) {
    const auto in_tail = std::find_if(opened.tail.tiles.begin(), opened.tail.tiles.end(),
                                      [&](const auto& held) { return held.tile == *link; });
    Bytes bytes;
    container::Chunk sealed;
    bool refines = !decoded.bytes.empty();
    if (in_tail != opened.tail.tiles.end()) {
      sealed.payload = in_tail->payload;
    } else {
      MIPSTREAM_ASSIGN(bytes, chunk(file, *link));
      MIPSTREAM_ASSIGN(sealed, container::open_chunk(texture_.revision, *link, bytes));
      refines = refines && sealed.parent_checksum;
    }
    ParentTile parent;
    if (refines) parent = {decoded.view(), pyramid.parent(*link).x, pyramid.parent(*link).y};
    Image texels(pyramid.rect(*link).width, pyramid.rect(*link).height, texture_.format);
    MIPSTREAM_TRY(decoder->decode(sealed.payload, parent, texels.mutable_view()));
    decoded = std::move(texels);
  }
  return decoded;
}

Result<Bytes> CodedFile::key_chunk(const sources::File& file, const TileId& tile) {
  MIPSTREAM_ASSIGN(const Image texels, decode(file, tile));
  MIPSTREAM_ASSIGN(const auto encoder, make_tile_encoder({.codec = texture_.codec,
                                                          .role = texture_.role,
                                                          .format = texture_.format,
                                                          .lossless = true}));
  MIPSTREAM_ASSIGN(const Bytes payload, encoder->encode(texels.view(), tile.level, {}, {}));
  return container::seal_chunk(texture_.revision, tile, std::nullopt, payload);
}

}  // namespace mipstream::server

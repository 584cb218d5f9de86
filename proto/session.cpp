#include "proto/session.h"

#include <climits>

#include "proto/session.pb.h"

namespace mipstream::proto {
namespace {

void set_tile(v1::Tile* wire, const TileId& tile) {
  wire->set_level(tile.level);
  wire->set_x(tile.x);
  wire->set_y(tile.y);
  wire->set_layer(tile.layer);
  wire->set_face(tile.face);
}

TileId tile_of(const v1::Tile& wire) {
  return {wire.layer(), wire.face(), wire.level(), wire.y(), wire.x()};
}

Bytes copy_of(const std::string& wire) { return {wire.begin(), wire.end()}; }

Bytes serialize(const google::protobuf::MessageLite& wire) {
  Bytes bytes(wire.ByteSizeLong());
  wire.SerializeWithCachedSizesToArray(bytes.data());
  return bytes;
}

Status parse(ByteSpan bytes, google::protobuf::MessageLite& wire) {
  if (bytes.size() > INT_MAX ||
      !wire.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) {
    return Error{ErrorCode::kCorrupt, "a session message is not a valid " + wire.GetTypeName()};
  }
  return {};
}

}  // namespace

Bytes write_message(const ClientMessage& message) {
  v1::ClientMessage wire;
  wire.set_credential(message.credential);
  wire.mutable_closes()->Add(message.closes.begin(), message.closes.end());
  for (const Open& open : message.opens) {
    v1::Open* out = wire.add_opens();
    out->set_texture(open.texture);
    out->set_path(open.path);
    out->set_preset(open.preset);
    out->set_priority(open.priority);
    if (open.revision) out->set_revision(*open.revision);
    out->set_credential(open.credential);
  }
  for (const Cancel& cancel : message.cancels) {
    v1::Cancel* out = wire.add_cancels();
    out->set_texture(cancel.texture);
    set_tile(out->mutable_tile(), cancel.tile);
  }
  for (const Want& want : message.wants) {
    v1::Want* out = wire.add_wants();
    out->set_texture(want.texture);
    set_tile(out->mutable_tile(), want.tile);
    out->set_priority(want.priority);
    out->set_key(want.key);
    out->set_repeat(want.repeat);
  }
  wire.set_credit(message.credit);
  wire.set_echo(message.echo);
  return serialize(wire);
}

Bytes write_message(const ServerMessage& message) {
  v1::ServerMessage wire;
  for (const Opened& opened : message.opened) {
    v1::Opened* out = wire.add_opened();
    out->set_texture(opened.texture);
    out->mutable_head()->assign(opened.head.begin(), opened.head.end());
  }
  for (const Delivery& delivery : message.chunks) {
    v1::Chunk* out = wire.add_chunks();
    out->set_texture(delivery.texture);
    set_tile(out->mutable_tile(), delivery.tile);
    out->mutable_chunk()->assign(delivery.chunk.begin(), delivery.chunk.end());
  }
  for (const Failure& failure : message.failures) {
    v1::Failure* out = wire.add_failures();
    out->set_texture(failure.texture);
    if (failure.tile) set_tile(out->mutable_tile(), *failure.tile);
    out->set_status(failure.status);
    out->set_cause(failure.cause);
    out->set_retry_after_ms(failure.retry_after_ms);
  }
  wire.set_echo(message.echo);
  return serialize(wire);
}

Result<ClientMessage> parse_client_message(ByteSpan bytes) {
  v1::ClientMessage wire;
  MIPSTREAM_TRY(parse(bytes, wire));
  ClientMessage message;
  message.credential = wire.credential();
  message.closes.assign(wire.closes().begin(), wire.closes().end());
  for (const v1::Open& open : wire.opens()) {
    const auto revision = open.has_revision() ? std::optional(open.revision()) : std::nullopt;
    message.opens.push_back(
        {open.texture(), open.path(), open.preset(), open.priority(), revision, open.credential()});
  }
  for (const v1::Cancel& cancel : wire.cancels()) {
    message.cancels.push_back({cancel.texture(), tile_of(cancel.tile())});
  }
  for (const v1::Want& want : wire.wants()) {
    message.wants.push_back(
        {want.texture(), tile_of(want.tile()), want.priority(), want.key(), want.repeat()});
  }
  message.credit = wire.credit();
  message.echo = wire.echo();
  return message;
}

Result<ServerMessage> parse_server_message(ByteSpan bytes) {
  v1::ServerMessage wire;
  MIPSTREAM_TRY(parse(bytes, wire));
  ServerMessage message;
  for (const v1::Opened& opened : wire.opened()) {
    message.opened.push_back({opened.texture(), copy_of(opened.head())});
  }
  for (const v1::Chunk& chunk : wire.chunks()) {
    message.chunks.push_back({chunk.texture(), tile_of(chunk.tile()), copy_of(chunk.chunk())});
  }
  for (const v1::Failure& failure : wire.failures()) {
    const auto tile = failure.has_tile() ? std::optional(tile_of(failure.tile())) : std::nullopt;
    message.failures.push_back(
        {failure.texture(), tile, failure.status(), failure.cause(), failure.retry_after_ms()});
  }
  message.echo = wire.echo();
  return message;
}

}  // namespace mipstream::proto

// The messages of the /v1/session WebSocket as plain data. session.proto explains each field.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "common/core/bytes.h"
#include "common/core/pyramid.h"
#include "common/core/result.h"

namespace mipstream::proto {

// What a server may send before the client grants any credit.
inline constexpr uint64_t kInitialCredit = 64 << 10;
inline constexpr size_t kMaxClientMessageBytes = 1 << 20;

struct Open {
  uint32_t texture = 0;
  std::string path;
  std::string preset;
  uint32_t priority = 0;
  std::optional<uint64_t> revision;
  std::string credential;

  bool operator==(const Open&) const = default;
};

struct Want {
  uint32_t texture = 0;
  TileId tile;
  uint32_t priority = 0;
  bool key = false;
  bool repeat = false;

  bool operator==(const Want&) const = default;
};

struct Cancel {
  uint32_t texture = 0;
  TileId tile;

  bool operator==(const Cancel&) const = default;
};

struct ClientMessage {
  std::string credential;
  std::vector<uint32_t> closes;
  std::vector<Open> opens;
  std::vector<Cancel> cancels;
  std::vector<Want> wants;
  uint64_t credit = 0;
  uint64_t echo = 0;

  bool operator==(const ClientMessage&) const = default;
};

struct Opened {
  uint32_t texture = 0;
  Bytes head;

  bool operator==(const Opened&) const = default;
};

struct Delivery {
  uint32_t texture = 0;
  TileId tile;
  Bytes chunk;

  bool operator==(const Delivery&) const = default;
};

struct Failure {
  uint32_t texture = 0;
  std::optional<TileId> tile;
  uint32_t status = 0;  // error_for_status() turns it and the cause into an Error
  std::string cause;
  uint32_t retry_after_ms = 0;

  bool operator==(const Failure&) const = default;
};

struct ServerMessage {
  std::vector<Opened> opened;
  std::vector<Delivery> chunks;
  std::vector<Failure> failures;
  uint64_t echo = 0;

  bool operator==(const ServerMessage&) const = default;
};

Bytes write_message(const ClientMessage& message);
Bytes write_message(const ServerMessage& message);
Result<ClientMessage> parse_client_message(ByteSpan bytes);
Result<ServerMessage> parse_server_message(ByteSpan bytes);

}  // namespace mipstream::proto

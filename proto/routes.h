// Builds and parses the server's URLs, and maps errors to HTTP statuses. protocol.md is the spec.
//
// A "URL" here is a whole one, or only its path and query: what precedes the path is kept as it is.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "common/core/pyramid.h"
#include "common/core/result.h"

namespace mipstream::proto {

inline constexpr std::string_view kTexturesRoute = "/v1/textures/";
inline constexpr std::string_view kSessionRoute = "/v1/session";
inline constexpr std::string_view kDefaultPreset = "default";
// The most tiles in a run of levels: all of a 4096×4096 texture fit. Ask for more by tile.
inline constexpr uint64_t kMaxBundleTiles = 512;

// What a chunk URL asks for.
struct Selection {
  enum Kind : uint8_t {
    kTile,     // the tile's chunk as the stream has it
    kKeyTile,  // the tile as a key chunk
    kLevels,   // a bundle of every tile from coarsest_level to finest_level, all below the tail
  };
  Kind kind = kTile;
  TileId tile;
  uint32_t coarsest_level = 0;
  uint32_t finest_level = 0;

  static Selection of_tile(const TileId& tile, bool key = false) {
    return {key ? kKeyTile : kTile, tile};
  }
  static Selection of_levels(uint32_t coarsest, uint32_t finest) {
    return {kLevels, {}, coarsest, finest};
  }
  bool operator==(const Selection&) const = default;
};

// A URL below /v1/textures/, taken apart.
struct TextureUrl {
  std::string base;  // all before /v1/textures/, such as "https://host/mount"
  std::string path;  // percent-decoded; empty or ending in '/' for a folder's listing
  std::string preset{kDefaultPreset};
  std::string query;  // every parameter but the preset, as written, with no '?'
  // Set for a chunk URL.
  std::optional<Selection> selection;
  uint64_t revision = 0;

  bool operator==(const TextureUrl&) const = default;
};

// kNotFound if the URL has no /v1/textures/; kInvalidArgument if it is malformed.
Result<TextureUrl> parse_url(std::string_view url);
std::string write_url(const TextureUrl& url);
// Where a texture's server takes WebSocket sessions, with the texture's own scheme and query.
std::string session_url(const TextureUrl& url);

// For any URL that answered with a server's head, even one that a proxy has renamed. The query
// goes along, so a credential in it reaches every chunk.
std::string chunk_url(std::string_view texture_url, uint64_t revision, const Selection& selection);

// One to 64 of a-z, 0-9, '-' and '_'.
bool is_preset_name(std::string_view name);
// 16 hexadecimal digits.
std::string revision_text(uint64_t revision);

unsigned status_for_error(ErrorCode code);
// For a status that is no success. `cause` is the reply's text.
Error error_for_status(unsigned status, std::string_view cause);

}  // namespace mipstream::proto

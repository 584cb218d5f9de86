#include "proto/routes.h"

#include <algorithm>
#include <charconv>
#include <vector>

namespace mipstream::proto {
namespace {

// Parts a texture's path from the preset, revision and selection of a chunk URL.
constexpr std::string_view kChunkMark = "/@/";
constexpr std::string_view kHexDigits = "0123456789abcdef";

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (size_t end = 0; (end = text.find(separator)) != std::string_view::npos;) {
    parts.push_back(text.substr(0, end));
    text.remove_prefix(end + 1);
  }
  parts.push_back(text);
  return parts;
}

template <typename Number>
bool parse_number(std::string_view text, Number& value, int base = 10) {
  const auto parsed = std::from_chars(text.data(), text.data() + text.size(), value, base);
  return parsed.ec == std::errc() && parsed.ptr == text.data() + text.size();
}

bool is_lower_or_digit(char c) { return (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9'); }

std::string percent_encode(std::string_view path) {
  std::string text;
  for (const char c : path) {
    if (is_lower_or_digit(c) || (c >= 'A' && c <= 'Z') ||
        std::string_view("/-._~").find(c) != std::string_view::npos) {
      text += c;
    } else {
      const auto byte = static_cast<uint8_t>(c);
      text += {'%', "0123456789ABCDEF"[byte >> 4], "0123456789ABCDEF"[byte & 15]};
    }
  }
  return text;
}

Result<std::string> percent_decode(std::string_view text) {
  std::string decoded;
  for (size_t at = 0; at < text.size(); ++at) {
    auto byte = static_cast<uint8_t>(text[at]);
    if (byte == '%') {
      if (at + 2 >= text.size() || !parse_number(text.substr(at + 1, 2), byte, 16)) {
        return Error{ErrorCode::kInvalidArgument, "the URL has a '%' without two hex digits"};
      }
      at += 2;
    }
    decoded += static_cast<char>(byte);
  }
  return decoded;
}

std::string selection_text(const Selection& selection) {
  std::vector<uint32_t> numbers = {selection.coarsest_level, selection.finest_level};
  std::string text = "levels";
  if (selection.kind != Selection::kLevels) {
    const TileId& tile = selection.tile;
    text = selection.kind == Selection::kKeyTile ? "key" : "tile";
    numbers = {tile.level, tile.x, tile.y, tile.layer, tile.face};
    if (tile.layer == 0 && tile.face == 0) numbers.resize(3);
  }
  for (const uint32_t number : numbers) text += "-" + std::to_string(number);
  return text;
}

std::optional<Selection> parse_selection(std::string_view text) {
  const std::vector<std::string_view> parts = split(text, '-');
  std::vector<uint32_t> numbers(std::max<size_t>(parts.size(), 6));
  for (size_t index = 1; index < parts.size(); ++index) {
    if (!parse_number(parts[index], numbers[index])) return std::nullopt;
  }
  const Selection selection =
      parts[0] == "levels"
          ? Selection::of_levels(numbers[1], numbers[2])
          : Selection::of_tile({numbers[4], numbers[5], numbers[1], numbers[3], numbers[2]},
                               parts[0] == "key");
  // One spelling for each chunk, so that a cache holds it once.
  if (selection_text(selection) != text) return std::nullopt;
  return selection;
}

struct SplitUrl {
  std::string_view location;
  std::string_view preset = kDefaultPreset;
  std::string query;
};

SplitUrl split_url(std::string_view url) {
  url = url.substr(0, url.find('#'));
  SplitUrl parts = {url.substr(0, url.find('?'))};
  if (parts.location.size() == url.size()) return parts;
  for (const std::string_view parameter : split(url.substr(parts.location.size() + 1), '&')) {
    constexpr std::string_view kPreset = "preset=";
    if (parameter.starts_with(kPreset)) {
      parts.preset = parameter.substr(kPreset.size());
    } else if (!parameter.empty()) {
      parts.query.append(parts.query.empty() ? "" : "&").append(parameter);
    }
  }
  return parts;
}

std::string with_query(std::string location, const std::string& query) {
  if (!query.empty()) location.append("?").append(query);
  return location;
}

std::string chunk_suffix(std::string_view preset, uint64_t revision, const Selection& selection) {
  return std::string(kChunkMark).append(preset) + "/" + revision_text(revision) + "/" +
         selection_text(selection);
}

}  // namespace

Result<TextureUrl> parse_url(std::string_view url) {
  SplitUrl parts = split_url(url);
  const size_t route = parts.location.find(kTexturesRoute);
  if (route == std::string_view::npos) {
    return Error{ErrorCode::kNotFound, "the URL is not below " + std::string(kTexturesRoute)};
  }
  TextureUrl parsed;
  parsed.base = parts.location.substr(0, route);
  parsed.preset = parts.preset;
  parsed.query = std::move(parts.query);
  MIPSTREAM_ASSIGN(parsed.path,
                   percent_decode(parts.location.substr(route + kTexturesRoute.size())));

  if (const size_t mark = parsed.path.rfind(kChunkMark); mark != std::string::npos) {
    const auto rest = split(std::string_view(parsed.path).substr(mark + kChunkMark.size()), '/');
    // Anything else is a file under a folder that happens to be named "@".
    if (rest.size() == 3 && rest[1].size() == 16 && parse_number(rest[1], parsed.revision, 16)) {
      parsed.preset = rest[0];
      parsed.selection = parse_selection(rest[2]);
      if (!parsed.selection) {
        return Error{ErrorCode::kInvalidArgument,
                     "a chunk URL ends in tile-L-X-Y, key-L-X-Y or levels-COARSEST-FINEST"};
      }
      parsed.path.resize(mark);
    }
  }
  if (!is_preset_name(parsed.preset)) {
    return Error{ErrorCode::kInvalidArgument, "a preset's name is made of a-z, 0-9, '-' and '_'"};
  }
  return parsed;
}

std::string write_url(const TextureUrl& url) {
  const std::string location = url.base + std::string(kTexturesRoute) + percent_encode(url.path);
  if (url.selection) {
    return with_query(location + chunk_suffix(url.preset, url.revision, *url.selection), url.query);
  }
  if (url.preset == kDefaultPreset) return with_query(location, url.query);
  return location + "?preset=" + url.preset + (url.query.empty() ? "" : "&") + url.query;
}

std::string session_url(const TextureUrl& url) {
  return with_query(url.base + std::string(kSessionRoute), url.query);
}

std::string chunk_url(std::string_view texture_url, uint64_t revision, const Selection& selection) {
  const SplitUrl parts = split_url(texture_url);
  return with_query(std::string(parts.location) + chunk_suffix(parts.preset, revision, selection),
                    parts.query);
}

bool is_preset_name(std::string_view name) {
  return !name.empty() && name.size() <= 64 && std::all_of(name.begin(), name.end(), [](char c) {
    return is_lower_or_digit(c) || c == '-' || c == '_';
  });
}

std::string revision_text(uint64_t revision) {
  std::string text;
  for (int shift = 60; shift >= 0; shift -= 4) text += kHexDigits[revision >> shift & 15];
  return text;
}

unsigned status_for_error(ErrorCode code) {
  switch (code) {
    case ErrorCode::kInvalidArgument:
      return 400;
    case ErrorCode::kDenied:
      return 403;
    case ErrorCode::kNotFound:
      return 404;
    case ErrorCode::kGone:
      return 410;
    case ErrorCode::kTooLarge:
      return 413;
    case ErrorCode::kUnsupported:
      return 415;
    case ErrorCode::kIncomplete:
    case ErrorCode::kCorrupt:
      return 422;
    case ErrorCode::kUnavailable:
    case ErrorCode::kCancelled:
      return 503;
    case ErrorCode::kIo:
    case ErrorCode::kDevice:
      break;
  }
  return 500;
}

Error error_for_status(unsigned status, std::string_view cause) {
  ErrorCode code = ErrorCode::kInvalidArgument;
  if (status == 401 || status == 403) code = ErrorCode::kDenied;
  if (status == 404) code = ErrorCode::kNotFound;
  if (status == 410) code = ErrorCode::kGone;
  if (status == 413) code = ErrorCode::kTooLarge;
  // A 422 is a damaged source, and unlike a damaged chunk it is not worth fetching again.
  if (status == 415 || status == 422) code = ErrorCode::kUnsupported;
  if (status == 408 || status == 429 || status >= 500) code = ErrorCode::kUnavailable;
  while (cause.ends_with('\n')) cause.remove_suffix(1);
  return {code,
          "HTTP " + std::to_string(status) + (cause.empty() ? "" : ": ") + std::string(cause)};
}

}  // namespace mipstream::proto

#include "client/net/url.h"

#include <algorithm>
#include <cctype>
#include <charconv>

namespace mipstream::client {
namespace {

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& letter : result) letter = static_cast<char>(std::tolower(letter & 0xFF));
  return result;
}

// The byte of a %XX at the start of `text`, or -1.
int escaped_byte(std::string_view text) {
  if (text.size() < 3 || text[0] != '%') return -1;
  uint8_t value = 0;
  const char* end = text.data() + 3;
  return std::from_chars(text.data() + 1, end, value, 16).ptr == end ? value : -1;
}

// Escapes what a request line cannot hold, and leaves existing escapes alone.
std::string escape(std::string_view text) {
  constexpr std::string_view kDigits = "0123456789ABCDEF";
  constexpr std::string_view kUnsafe = "\"<>\\^`{|}[]";
  std::string result;
  for (size_t i = 0; i < text.size(); ++i) {
    const auto byte = static_cast<uint8_t>(text[i]);
    const bool stray_percent = byte == '%' && escaped_byte(text.substr(i)) < 0;
    if (byte <= ' ' || byte >= 0x7F || stray_percent || kUnsafe.find(text[i]) != kUnsafe.npos) {
      result += {'%', kDigits[byte >> 4], kDigits[byte & 15]};
    } else {
      result += text[i];
    }
  }
  return result;
}

Status parse_authority(std::string_view authority, Origin& origin) {
  if (authority.find('@') != authority.npos) {
    return Error{ErrorCode::kUnsupported, "a URL cannot hold a user name; send a header instead"};
  }
  const size_t colon = authority.rfind(':');
  origin.port = origin.tls ? "443" : "80";
  if (colon != authority.npos && !authority.ends_with(']')) {
    uint16_t port = 0;
    const char* end = authority.data() + authority.size();
    if (std::from_chars(authority.data() + colon + 1, end, port).ptr != end || port == 0) {
      return Error{ErrorCode::kInvalidArgument, "the URL's port is not a number from 1 to 65535"};
    }
    origin.port = std::to_string(port);
    authority = authority.substr(0, colon);
  }
  const bool bracketed = authority.starts_with('[') && authority.ends_with(']');
  origin.host = lower_case(bracketed ? authority.substr(1, authority.size() - 2) : authority);
  const auto allowed = [&](char c) {
    return std::isalnum(c & 0xFF) != 0 || c == '.' || c == '-' || c == '_' ||
           (bracketed && c == ':');
  };
  if (origin.host.empty() || !std::all_of(origin.host.begin(), origin.host.end(), allowed)) {
    return Error{ErrorCode::kInvalidArgument, "the URL has no valid host name"};
  }
  return {};
}

}  // namespace

std::string Origin::authority() const {
  const std::string name = host.find(':') == std::string::npos ? host : "[" + host + "]";
  return port == (tls ? "443" : "80") ? name : name + ":" + port;
}

bool has_scheme(std::string_view text) {
  const size_t end = text.find("://");
  return end != text.npos && end > 0 && std::all_of(text.begin(), text.begin() + end, [](char c) {
           return std::isalnum(c & 0xFF);
         });
}

Result<Url> parse_url(std::string_view text) {
  const std::string scheme = has_scheme(text) ? lower_case(text.substr(0, text.find(':'))) : "";
  if (scheme != "http" && scheme != "https") {
    return Error{ErrorCode::kUnsupported, "a URL must start with http:// or https://"};
  }
  text = text.substr(0, text.find('#')).substr(scheme.size() + 3);
  Url url;
  url.origin.tls = scheme == "https";
  const size_t query = std::min(text.find('?'), text.size());
  const size_t path = std::min(text.find('/'), query);
  MIPSTREAM_TRY(parse_authority(text.substr(0, path), url.origin));
  url.path = path == query ? "/" : escape(text.substr(path, query - path));
  if (query < text.size()) url.query = escape(text.substr(query + 1));
  return url;
}

Result<Url> resolve_url(const Url& base, std::string_view reference) {
  if (has_scheme(reference)) return parse_url(reference);
  std::string start = base.origin.text();
  if (reference.starts_with("//")) {
    start.resize(start.find('/'));
  } else if (reference.starts_with('?')) {
    start += base.path;
  } else if (!reference.starts_with('/')) {
    start += base.path.substr(0, base.path.rfind('/') + 1);
  }
  return parse_url(start + std::string(reference));
}

std::string percent_decode(std::string_view text) {
  std::string result;
  for (size_t i = 0; i < text.size(); ++i) {
    const int byte = escaped_byte(text.substr(i));
    result += byte < 0 ? text[i] : static_cast<char>(byte);
    if (byte >= 0) i += 2;
  }
  return result;
}

std::string printable_location(std::string_view location) {
  return std::string(has_scheme(location) ? location.substr(0, location.find('?')) : location);
}

}  // namespace mipstream::client

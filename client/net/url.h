// The http and https URLs that the client fetches.
#pragma once

#include <compare>
#include <string>
#include <string_view>

#include "common/core/result.h"

namespace mipstream::client {

struct Origin {
  bool tls = false;
  std::string host;  // an IPv6 address has no brackets
  std::string port;

  // As in a Host header.
  std::string authority() const;
  std::string text() const { return (tls ? "https://" : "http://") + authority(); }
  auto operator<=>(const Origin&) const = default;
};

struct Url {
  Origin origin;
  std::string path;   // percent-encoded, from the first slash
  std::string query;  // percent-encoded, without the question mark

  std::string target() const { return query.empty() ? path : path + "?" + query; }
  std::string text() const { return origin.text() + target(); }
};

// Whether the text starts with a scheme, as opposed to being a local path.
bool has_scheme(std::string_view text);
// Spaces and non-Latin letters may be written as they are.
Result<Url> parse_url(std::string_view text);
// Follows a Location header.
Result<Url> resolve_url(const Url& base, std::string_view reference);
std::string percent_decode(std::string_view text);
// A location for messages: a query can hold a credential, so it is left out.
std::string printable_location(std::string_view location);

}  // namespace mipstream::client

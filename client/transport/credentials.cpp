#include "client/transport/credentials.h"

#include <algorithm>
#include <cctype>

namespace mipstream::client {
namespace {

bool is_header_name(std::string_view name) {
  return !name.empty() && std::all_of(name.begin(), name.end(), [](char c) {
    return std::isalnum(c & 0xFF) != 0 || c == '-' || c == '_' || c == '.';
  });
}

bool is_header_value(std::string_view value) {
  constexpr size_t kLongest = 16 << 10;
  return value.size() <= kLongest &&
         std::none_of(value.begin(), value.end(), [](char c) { return std::iscntrl(c & 0xFF); });
}

void replace_header(Headers& headers, const std::string& name, const std::string& value) {
  std::erase_if(headers, [&](const auto& header) { return same_header_name(header.first, name); });
  headers.emplace_back(name, value);
}

}  // namespace

Status Credentials::set_header(std::string_view url_prefix, const std::string& name,
                               std::optional<std::string> value) {
  MIPSTREAM_ASSIGN(const Url prefix, parse_url(url_prefix));
  if (!is_header_name(name) || !is_header_value(value.value_or(""))) {
    return Error{ErrorCode::kInvalidArgument, "HTTP does not allow this header's name or value"};
  }
  const std::lock_guard lock(mutex_);
  std::erase_if(rules_, [&](const Rule& rule) {
    return rule.prefix.text() == prefix.text() && same_header_name(rule.name, name);
  });
  if (same_header_name(name, "Authorization")) tokens_.erase(prefix.origin);
  if (!value) return {};
  const auto longer = std::find_if(rules_.begin(), rules_.end(), [&](const Rule& rule) {
    return rule.prefix.path.size() > prefix.path.size();
  });
  rules_.insert(longer, {prefix, name, std::move(*value)});
  return {};
}

Headers Credentials::headers_for(const Url& url) const {
  Headers headers = {{"User-Agent", "mipstream/" MIPSTREAM_VERSION}};
  const std::lock_guard lock(mutex_);
  for (const Rule& rule : rules_) {
    if (rule.prefix.origin == url.origin && url.path.starts_with(rule.prefix.path)) {
      replace_header(headers, rule.name, rule.value);
    }
  }
  if (const auto token = tokens_.find(url.origin); token != tokens_.end()) {
    replace_header(headers, "Authorization", "Bearer " + token->second);
  }
  return headers;
}

void Credentials::refresh(const Url& url, Clock::time_point sent, std::function<void(bool)> done) {
  Refresh& refresh = refreshes_[url.origin];
  if (refresh.waiting.empty() && sent < refresh.finished) return done(refresh.succeeded);
  refresh.waiting.push_back(std::move(done));
  if (refresh.waiting.size() > 1) return;

  auto call = [this, url, &refresh, earlier = std::move(call_)]() mutable {
    if (earlier.valid()) earlier.get();
    const std::optional<std::string> token = refresher_(url.text());
    const bool succeeded = token && is_header_value(*token);
    if (succeeded) {
      const std::lock_guard lock(mutex_);
      tokens_[url.origin] = *token;
    }
    network_.post([&refresh, succeeded] {
      refresh.finished = Clock::now();
      refresh.succeeded = succeeded;
      for (const auto& waiting : std::exchange(refresh.waiting, {})) waiting(succeeded);
    });
  };
  call_ = std::async(std::launch::async, std::move(call));
}

}  // namespace mipstream::client

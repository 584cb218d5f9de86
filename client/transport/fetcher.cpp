#include "client/transport/fetcher.h"

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstring>
#include <ctime>
#include <fstream>
#include <iomanip>
#include <random>
#include <sstream>

#include "common/container/hash.h"
#include "proto/routes.h"

namespace mipstream::client {
namespace {

using container::ByteRange;

constexpr int kMaxRedirects = 5;
constexpr Seconds kLongestRetryAfter{3600};

Fetched failed(ErrorCode code, std::string message) { return {Fault{{code, std::move(message)}}}; }

Seconds parse_retry_after(std::string_view text) {
  uint64_t count = 0;
  double seconds = 0;
  if (std::from_chars(text.data(), text.data() + text.size(), count).ec == std::errc()) {
    seconds = static_cast<double>(count);
  } else {
    std::istringstream stream{std::string(text)};
    stream.imbue(std::locale::classic());
    std::tm date{};
    if (stream >> std::get_time(&date, "%a, %d %b %Y %H:%M:%S")) {
      seconds = std::difftime(timegm(&date), std::time(nullptr));
    }
  }
  return std::clamp(Seconds(seconds), Seconds(0), kLongestRetryAfter);
}

bool is_redirect(unsigned status) {
  return status == 301 || status == 302 || status == 303 || status == 307 || status == 308;
}

Fetched interpret(HttpReply reply, std::optional<ByteRange> range) {
  if (range && reply.status == 416) return {};  // the file ends before the range
  if (reply.status != 200 && reply.status != 206) return {fault_of(reply)};
  const std::string_view encoding = find_header(reply.headers, "Content-Encoding");
  if (!encoding.empty() && encoding != "identity") {
    return failed(ErrorCode::kUnsupported,
                  "the host compresses its replies unasked (Content-Encoding: " +
                      printable_cause(encoding) + "); turn that off for textures");
  }
  if (reply.status == 206) {
    const std::string_view given = find_header(reply.headers, "Content-Range");
    if (!range || !given.starts_with("bytes " + std::to_string(range->offset) + "-")) {
      return failed(ErrorCode::kUnsupported,
                    "the host answers a Range with other bytes (Content-Range: " +
                        printable_cause(given) + ")");
    }
  }
  return {std::nullopt, std::move(reply.body), reply.status == 200};
}

Fetched read_range(const std::filesystem::path& file, ByteRange range) {
  std::error_code error;
  // Unlike opening, this refuses a folder and does not wait on a pipe.
  const uint64_t size = std::filesystem::file_size(file, error);
  if (error) {
    const bool missing = error == std::errc::no_such_file_or_directory;
    return failed(missing ? ErrorCode::kNotFound : ErrorCode::kIo,
                  error == std::errc::not_supported ? "not a regular file" : error.message());
  }
  std::ifstream stream;
  stream.rdbuf()->pubsetbuf(nullptr, 0);
  stream.open(file, std::ios::binary);
  if (!stream) return failed(ErrorCode::kIo, std::strerror(errno));
  Bytes bytes(std::min(range.size, size - std::min(size, range.offset)));
  if (bytes.empty()) return {};
  stream.seekg(static_cast<std::streamoff>(range.offset));
  stream.read(reinterpret_cast<char*>(bytes.data()), static_cast<std::streamsize>(bytes.size()));
  if (stream.bad()) return failed(ErrorCode::kIo, std::strerror(errno));
  bytes.resize(stream.gcount());
  return {std::nullopt, std::move(bytes)};
}

}  // namespace

Seconds backoff(unsigned faults) {
  thread_local std::minstd_rand random(std::random_device{}());
  const double longest = std::min(8.0, std::ldexp(0.05, static_cast<int>(std::min(faults, 10U))));
  return Seconds(longest * std::uniform_real_distribution(0.75, 1.0)(random));
}

std::string printable_cause(std::string_view text) {
  constexpr size_t kLongest = 400;
  std::string result(text.substr(0, std::min(kLongest, text.find_last_not_of("\r\n") + 1)));
  std::replace_if(
      result.begin(), result.end(), [](char c) { return std::iscntrl(c & 0xFF); }, ' ');
  return result;
}

Fault fault_of(const HttpReply& reply) {
  const bool is_text = find_header(reply.headers, "Content-Type").starts_with("text/plain") &&
                       find_header(reply.headers, "Content-Encoding").empty();
  return {
      proto::error_for_status(reply.status, is_text ? printable_cause(text_of(reply.body)) : ""),
      parse_retry_after(find_header(reply.headers, "Retry-After"))};
}

struct Fetcher::Get {
  Url url;
  std::optional<ByteRange> range;
  bool bypass_caches = false;
  Handler done;
  int redirects = 0;
  Pending exchange;
};

Pending Fetcher::get(const Url& url, std::optional<ByteRange> range, bool bypass_caches,
                     Handler done) {
  auto get = std::make_shared<Get>(Get{url, range, bypass_caches, std::move(done)});
  send(get);
  return get;
}

void Fetcher::send(const std::shared_ptr<Get>& get) {
  HttpRequest request{get->url, headers_for(get->url)};
  request.headers.emplace_back("Accept-Encoding", "identity");
  if (get->range) {
    request.headers.emplace_back("Range", "bytes=" + std::to_string(get->range->offset) + "-" +
                                              std::to_string(get->range->end() - 1));
  }
  if (get->bypass_caches) request.headers.emplace_back("Cache-Control", "no-cache");
  count_request();
  get->exchange = carrier_.get(request, [this, weak = std::weak_ptr(get)](Result<HttpReply> reply) {
    if (const auto held = weak.lock()) on_reply(held, std::move(reply));
  });
}

void Fetcher::on_reply(const std::shared_ptr<Get>& get, Result<HttpReply> reply) {
  if (!reply.ok()) {
    Error error = reply.error();
    if (error.code == ErrorCode::kTooLarge && get->range)
      error = error.in("the host ignores Range");
    return get->done({Fault{error, {}, /*unanswered=*/true}});
  }
  if (!is_redirect(reply->status)) return get->done(interpret(*std::move(reply), get->range));

  const auto next = resolve_url(get->url, find_header(reply->headers, "Location"));
  if (!next.ok()) return get->done({Fault{next.error().in("a redirect")}});
  if (get->url.origin.tls && !next->origin.tls) {
    return get->done(failed(ErrorCode::kUnsupported, "a redirect leads from https to http"));
  }
  if (++get->redirects > kMaxRedirects) {
    return get->done(failed(ErrorCode::kUnsupported, "too many redirects"));
  }
  get->url = *next;
  send(get);
}

Pending Fetcher::read(const std::filesystem::path& file, ByteRange range, Handler done) {
  auto handler = std::make_shared<Handler>(std::move(done));
  count_request();
  network_.post([&network = network_, file, range, weak = std::weak_ptr(handler)] {
    if (weak.expired()) return;
    auto fetched = std::make_shared<Fetched>(read_range(file, range));
    network.receive(fetched->bytes.size(), [weak, fetched] {
      if (const auto held = weak.lock()) (*held)(std::move(*fetched));
    });
  });
  return handler;
}

}  // namespace mipstream::client

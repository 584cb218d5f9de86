// Every transport against the real server and nginx, and the faults that lie between.
#include <mipstream/transport.h>

#include <future>

#include "server/sources/images.h"
#include "tests/client/harness.h"
#include "tests/client/relay.h"

namespace mipstream::test {
namespace {

using Reply = std::optional<std::string>;
using Clock = std::chrono::steady_clock;

constexpr const char* kServed = "/v1/textures/a.png";

bool contains(const std::string& text, std::string_view part) {
  return text.find(part) != std::string::npos;
}

// One picture, as a.png for the server and a.mstx for a static host.
class Network : public ::testing::Test {
 protected:
  struct Version {
    explicit Version(uint32_t seed) : Version(scene(1000, 800, seed)) {}
    explicit Version(const Image& image)
        : png(value_of(sources::encode_png(image.view()))),
          file(encode_file(image)),
          levels(reference_levels(file, Format::kBc7)) {}
    Bytes png;
    Bytes file;
    std::vector<Image> levels;
  };
  static const Version& first() {
    static const Version version(1);
    return version;
  }

  Network() { publish(first()); }
  void publish(const Version& version) {
    write_file(root_ / "a.png", version.png);
    write_file(root_ / "a.mstx", version.file);
  }
  // The one failure that loading the URL reports.
  static SeenEvent failure_of(MemoryHost& host, const std::string& url) {
    host.events.clear();
    host.load(url);
    const auto failures = host.events_of(MIPSTREAM_EVENT_FAILED);
    EXPECT_EQ(failures.size(), 1);
    return failures.at(0);
  }

  TempFolder root_;
};

enum class Way : uint8_t { kSession, kHttp, kStatic };
void PrintTo(Way way, std::ostream* out) {
  *out << std::array{"Session", "Http", "Static"}[static_cast<size_t>(way)];
}

class EachWay : public Network, public ::testing::WithParamInterface<Way> {
 protected:
  EachWay() {
    if (GetParam() == Way::kStatic) {
      relay_.emplace(nginx_.emplace(root_.path()).port());
    } else {
      relay_.emplace(server_.emplace(root_.path()).port());
    }
    if (GetParam() == Way::kHttp) config_.flags |= MIPSTREAM_CLIENT_NO_SESSION;
  }
  std::string url() const { return relay_->url(GetParam() == Way::kStatic ? "/a.mstx" : kServed); }

  // Opens the texture at level 2. From then on, no frame may show less or anything else.
  sdk::Texture open_half_way(MemoryHost& host) {
    sdk::Texture texture = host.client.open(url());
    texture.set_screen_size(250, 200);
    host.settle();
    host.after_frame = [&host, handle = texture.get()] {
      auto state = sdk::make<mipstream_texture_state>();
      sdk::check(mipstream_get_state(host.client.get(), handle, &state));
      ASSERT_LE(state.first_level, 2);
      const std::vector<Image>& shown = host.images.at(state.image);
      ASSERT_TRUE(
          std::equal(shown.begin(), shown.end(), first().levels.begin() + state.first_level));
    };
    return texture;
  }
  static void expect_completes(MemoryHost& host, sdk::Texture& texture) {
    texture.set_screen_size(1000, 800);
    host.settle();
    EXPECT_EQ(host.levels(texture), first().levels);
    EXPECT_TRUE(host.events_of(MIPSTREAM_EVENT_FAILED).empty());
  }

  std::optional<RunningServer> server_;
  std::optional<Nginx> nginx_;
  std::optional<Relay> relay_;
  mipstream_config config_ = plain_config();
};

INSTANTIATE_TEST_SUITE_P(, EachWay, ::testing::Values(Way::kSession, Way::kHttp, Way::kStatic),
                         ::testing::PrintToStringParamName());

TEST_P(EachWay, HasAPictureAfterOneRequestAndFetchesNothingTwice) {
  MemoryHost host(config_);
  sdk::Texture texture = host.client.open(url());
  host.settle();
  EXPECT_EQ(texture.state().first_level, 4);
  EXPECT_EQ(relay_->requests().size(), 1);
  expect_completes(host, texture);
  EXPECT_LT(host.client.stats().bytes_received, first().file.size() * 5 / 4);
  EXPECT_LE(relay_->connections(), GetParam() == Way::kSession ? 1 : 6);
  EXPECT_EQ(relay_->requests().size() == 1, GetParam() == Way::kSession);
  EXPECT_EQ(host.client.stats().retries, 0);
  EXPECT_TRUE(host.events_of(MIPSTREAM_EVENT_WARNING).empty());
}

TEST_P(EachWay, RetriesAResetAStallAndADamagedChunk) {
  config_.stall_seconds = 0.3F;
  for (const auto mishap : {Relay::Mishap::kReset, Relay::Mishap::kStall, Relay::Mishap::kFlip}) {
    MemoryHost host(config_);
    sdk::Texture texture = open_half_way(host);
    relay_->schedule(mishap, 2000);
    expect_completes(host, texture);
    EXPECT_TRUE(relay_->mishap_happened());
    EXPECT_GE(host.client.stats().retries, 1) << static_cast<int>(mishap);
  }
}

TEST_P(EachWay, BacksOffFromA503AndHonoursRetryAfter) {
  std::vector<Clock::time_point> times;
  relay_->set_script([&](std::string& /*request*/) -> Reply {
    times.push_back(Clock::now());
    if (times.size() > 3) return std::nullopt;
    return http_reply("503 Busy", times.size() == 1 ? "Retry-After: 1\r\n" : "");
  });
  MemoryHost host(config_);
  EXPECT_EQ(host.levels(host.load(url())), first().levels);
  relay_->set_script({});
  EXPECT_GE(times.at(1) - times.at(0), std::chrono::seconds(1));
  EXPECT_GE(times.at(3) - times.at(2), std::chrono::milliseconds(150));
  EXPECT_EQ(host.events_of(MIPSTREAM_EVENT_WARNING).size(), 1);
}

TEST_P(EachWay, ReportsA404Once) {
  MemoryHost host(config_);
  const std::string missing = url() + ".missing";
  const SeenEvent failure = failure_of(host, missing + "?token=secret");
  EXPECT_EQ(failure.status, MIPSTREAM_ERROR_NOT_FOUND);
  EXPECT_TRUE(failure.message.starts_with(missing + ": HTTP 404")) << failure.message;
  EXPECT_EQ(relay_->requests().size(), 1);
}

TEST_P(EachWay, ResumesAfterAnOutageOrARestart) {
  MemoryHost host(config_);
  sdk::Texture texture = open_half_way(host);
  const std::string address = server_ ? "127.0.0.1:" + std::to_string(server_->port()) : "";
  server_ ? static_cast<void>(server_->stop(SIGKILL)) : relay_->set_offline(true);
  texture.set_screen_size(1000, 800);
  host.run_until([&] { return host.client.stats().retries > 0; });
  relay_->set_offline(false);
  if (server_) server_.emplace(root_.path(), std::vector<std::string>{"--listen", address});
  expect_completes(host, texture);
}

TEST_P(EachWay, AReplacedSourceIsReopenedWithNoMixedFrame) {
  MemoryHost host(config_);
  sdk::Texture texture = open_half_way(host);
  const uint64_t revision = texture.state().revision;
  const Version second(2);
  publish(second);
  host.after_frame = [&, old_frame = host.after_frame] {
    if (texture.state().revision == revision) return old_frame();
    ASSERT_EQ(host.levels(texture), second.levels);
  };
  texture.set_screen_size(1000, 800);
  host.settle();
  EXPECT_NE(texture.state().revision, revision);
  EXPECT_TRUE(host.events_of(MIPSTREAM_EVENT_FAILED).empty());
}

TEST_P(EachWay, SendsTheHostsHeadersAndRefreshesItsToken) {
  relay_->set_script([](std::string& request) -> Reply {
    if (contains(request, "Bearer fresh\r\n") && contains(request, "X-Game: 7\r\n"))
      return std::nullopt;
    return http_reply("401 Unauthorized");
  });
  {
    MemoryHost host(config_);
    EXPECT_EQ(failure_of(host, url()).status, MIPSTREAM_ERROR_DENIED);
  }
  std::atomic<int> calls = 0;
  config_.refresh_token_user = &calls;
  config_.refresh_token = [](void* user, const char* /*url*/) {
    ++*static_cast<std::atomic<int>*>(user);
    return "fresh";
  };
  MemoryHost host(config_);
  host.client.set_header(relay_->url(""), "Authorization", "Bearer stale");
  host.client.set_header(relay_->url(""), "X-Game", "7");
  host.client.set_header(relay_->url("/elsewhere/"), "X-Secret", "1");
  const std::array others = {host.client.open(url()), host.client.open(url())};
  EXPECT_EQ(host.levels(host.load(url())), first().levels);
  EXPECT_EQ(calls, 1);
  for (const std::string& request : relay_->requests()) EXPECT_FALSE(contains(request, "X-Secret"));
}

TEST_P(EachWay, TheDiskCacheOutlivesTheClientAndServesOffline) {
  const TempFolder cache;
  config_.cache_folder = cache.path().c_str();
  MemoryHost(config_).load(url());
  relay_->set_offline(true);
  {
    MemoryHost host(config_);
    EXPECT_EQ(host.levels(host.load(url())), first().levels);
    EXPECT_EQ(host.client.stats().bytes_received, 0);
  }
  const auto files = [&] {
    std::vector<std::filesystem::path> found;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(cache.path())) {
      if (entry.is_regular_file()) found.push_back(entry);
    }
    return found;
  };
  for (const auto& file : files()) std::filesystem::resize_file(file, file_size(file) - 1);
  relay_->set_offline(false);
  config_.cache_budget = first().file.size() / 2;
  {
    MemoryHost host(config_);
    EXPECT_EQ(host.levels(host.load(url())), first().levels) << "damaged entries are fetched again";
  }
  uint64_t bytes = 0;
  for (const auto& file : files()) bytes += file_size(file);
  EXPECT_GT(bytes, 0);
  EXPECT_LE(bytes, config_.cache_budget);
}

TEST_P(EachWay, ClosesWithWorkInFlight) {
  for (int frames = 0; frames < 12; ++frames) {
    MemoryDevice device;
    {
      FrameLoop loop(config_);
      const mipstream_host_device callbacks = device.callbacks();
      sdk::check(mipstream_attach_host(loop.client.get(), &callbacks));
      if (frames % 4 == 3) loop.client.set_bandwidth_limit(200000);
      std::vector<sdk::Texture> textures;
      for (int index = 0; index < 6; ++index) {
        textures.push_back(index < 2 ? loop.client.open(url(), virtual_options())
                                     : loop.client.open(url()));
        textures.back().set_screen_size(1000, 800);
      }
      loop.run_until([&] { return loop.client.stats().bytes_received >= frames * frames * 1000U; });
      textures.erase(textures.begin() + 1, textures.begin() + 4);
      loop.frame();
      // One stays open for the client to close.
      mipstream_texture left = 0;
      sdk::check(mipstream_open(loop.client.get(), url().c_str(), nullptr, &left));
      loop.frame();
    }
    EXPECT_TRUE(device.images.empty());
  }
}

TEST_P(EachWay, KeepsUnderTheBandwidthLimit) {
  MemoryHost host(config_);
  const uint64_t limit = 4 * first().file.size();
  host.client.set_bandwidth_limit(limit);
  const auto start = Clock::now();
  EXPECT_EQ(host.levels(host.load(url())), first().levels);
  EXPECT_GE(Clock::now() - start, std::chrono::milliseconds(240));
}

TEST_F(Network, FallsBackToHttpWhereNoSessionOpens) {
  const RunningServer server(root_.path());
  Relay relay(server.port());
  relay.set_script([](std::string& request) -> Reply {
    return contains(request, "/v1/session") ? Reply(http_reply("400 Bad Request")) : std::nullopt;
  });
  MemoryHost host;
  EXPECT_EQ(host.levels(host.load(relay.url(kServed))), first().levels);
  EXPECT_TRUE(host.events_of(MIPSTREAM_EVENT_WARNING).empty());
}

TEST_F(Network, AsksForAKeyChunkWhenTheParentDiffers) {
  const RunningServer server(root_.path());
  Relay relay(server.port());
  // Level 2 comes as a key chunk, which is not the parent that level 1 was coded against.
  relay.set_script([](std::string& request) -> Reply {
    if (contains(request, "/tile-2-")) request.replace(request.find("/tile-2-"), 5, "/key");
    return std::nullopt;
  });
  mipstream_config config = plain_config();
  config.flags |= MIPSTREAM_CLIENT_NO_SESSION;
  MemoryHost host(config);
  auto options = sdk::make<mipstream_texture_options>();
  options.format = MIPSTREAM_FORMAT_RGBA8;
  sdk::Texture texture = host.client.open(relay.url(kServed) + "?preset=lossless", options);
  for (const double size : {100, 200, 800}) {
    texture.set_screen_size(size * 1.25, size);
    host.settle();
  }
  EXPECT_EQ(host.levels(texture).front(), scene(1000, 800));
  const auto requests = relay.requests();
  EXPECT_EQ(std::count_if(requests.begin(), requests.end(),
                          [](const auto& text) { return contains(text, "/key-1-"); }),
            4);

  const std::string png = root_ / "out.png";
  const Outcome decoded =
      run_mipstream({"decode", relay.url(kServed) + "?preset=lossless", png, "--tile", "2/1/1"});
  ASSERT_EQ(decoded.status, 0) << decoded.err;
  EXPECT_EQ(value_of(sources::load_image(png)),
            Image(scene(1000, 800).view().window(256, 256, 256, 256)));
}

TEST_F(Network, AHostThatIgnoresRangeWorksAndIsNamed) {
  const Nginx nginx(root_.path());
  MemoryHost host;
  EXPECT_EQ(host.levels(host.load(nginx.url("/whole/a.mstx"))), first().levels);
  EXPECT_EQ(host.client.stats().requests, 1);
  EXPECT_TRUE(contains(host.events_of(MIPSTREAM_EVENT_WARNING).at(0).message, "ignores Range"));
}

TEST_F(Network, NamesWhatIsWrongWithAStaticHost) {
  const Nginx nginx(root_.path());
  Relay relay(nginx.port());
  MemoryHost host;
  const std::array<std::pair<std::string, std::string>, 5> cases = {{
      {http_reply("200 OK", "Content-Encoding: gzip\r\n", "\x1f\x8b"), "compresses its replies"},
      {http_reply("206 Partial Content", "Content-Range: bytes 5-8/9\r\n", "MSTX"), "other bytes"},
      {http_reply("200 OK", "", "<html>Please sign in</html>"), "not a mipstream texture"},
      {http_reply("302 Found", "Location: /a.mstx\r\n"), "too many redirects"},
      {"HTTP/1.1 200 OK\r\nContent-Length: 9000000000\r\n\r\n", "ignores Range"},
  }};
  for (const auto& fault : cases) {
    relay.set_script([&](std::string& /*request*/) { return fault.first; });
    const std::string message = failure_of(host, relay.url("/a.mstx")).message;
    EXPECT_TRUE(contains(message, fault.second)) << message;
  }
}

TEST_F(Network, FollowsARedirectWithoutLeakingHeaders) {
  const Nginx nginx(root_.path());
  Relay front(nginx.port());
  const Relay back(nginx.port());
  front.set_script([&](std::string& /*request*/) {
    return http_reply("307 Temporary Redirect", "Location: " + back.url("/a.mstx") + "\r\n");
  });
  MemoryHost host;
  host.client.set_header(front.url(""), "Authorization", "Bearer secret");
  EXPECT_EQ(host.levels(host.load(front.url("/moved"))), first().levels);
  EXPECT_TRUE(contains(front.requests().at(0), "secret"));
  for (const std::string& request : back.requests()) EXPECT_FALSE(contains(request, "secret"));
}

TEST_F(Network, TlsVerifiesTheCertificateAndTheHostName) {
  const RunningServer server(root_.path());
  const Nginx nginx(root_.path(), /*tls=*/true, server.port());
  MemoryHost distrustful;
  const SeenEvent unknown = failure_of(distrustful, nginx.url(kServed, "localhost"));
  EXPECT_EQ(unknown.status, MIPSTREAM_ERROR_DENIED);
  EXPECT_TRUE(contains(unknown.message, "self-signed")) << unknown.message;

  mipstream_config config = plain_config();
  const std::string authority = nginx.certificate();
  config.ca_file = authority.c_str();
  MemoryHost host(config);
  EXPECT_EQ(host.levels(host.load(nginx.url(kServed, "localhost"))), first().levels);
  EXPECT_EQ(host.client.stats().requests, 1) << "one session";
  EXPECT_EQ(host.levels(host.load(nginx.url("/a.mstx", "localhost"))), first().levels);
  EXPECT_TRUE(contains(failure_of(host, nginx.url("/a.mstx", "127.0.0.1")).message, "mismatch"));
}

TEST_F(Network, TheHostCanBringItsOwnTransport) {
  std::vector<std::future<void>> answers;
  mipstream_transport transport = {sizeof transport, &answers};
  transport.get = [](void* user, mipstream_client* client, uint64_t request, const char* /*url*/,
                     const mipstream_header* headers, size_t count) {
    auto& started = *static_cast<std::vector<std::future<void>>*>(user);
    const auto* range = std::find_if(headers, headers + count, [](const auto& header) {
      return header.name == std::string("Range");
    });
    const std::string span = range->value + std::string_view("bytes=").size();
    started.push_back(
        std::async(std::launch::async, [client, request, span, fail = started.size() == 1] {
          const size_t from = std::stoul(span);
          const size_t size = std::stoul(span.substr(span.find('-') + 1)) + 1 - from;
          const std::string given = "bytes " + span + "/*";
          const mipstream_header header{"content-range", given.c_str()};
          const mipstream_response response{sizeof response,     fail ? 0U : 206U, &header, 1,
                                            &first().file[from], fail ? 0 : size};
          mipstream_respond(client, request, &response);
        }));
  };
  mipstream_config config = plain_config();
  config.transport = &transport;
  MemoryHost host(config);
  EXPECT_EQ(host.levels(host.load("https://textures.invalid/a.mstx")), first().levels);
  EXPECT_GE(host.client.stats().retries, 1);
  answers.clear();
}

}  // namespace
}  // namespace mipstream::test

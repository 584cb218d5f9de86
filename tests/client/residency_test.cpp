// The parts with no I/O, on a fake clock: residency, the parent pool and the credit window.
#include "client/residency/residency.h"

#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "client/jobs/job_planner.h"
#include "client/net/url.h"
#include "client/transport/credit_window.h"
#include "common/codecs/codecs.h"

namespace mipstream::client {
namespace {

constexpr AccountId kPool = 1;
constexpr double kFrame = 1.0 / 60;

// Stands in for the network and the device.
class Simulation {
 public:
  explicit Simulation(ResidencyOptions options = {.prefetch = false}) : residency(options) {
    residency.set_capacity(kImageAccount, UINT32_MAX);
    residency.set_capacity(kPool, 4096);
  }

  // At one byte a texel on the GPU, and one bit on the wire.
  void add(StreamId stream, uint64_t size, bool tiled = false) {
    TextureShape shape{Pyramid({size, size})};
    shape.base_level = shape.pyramid.tail_level();
    shape.tiled = tiled;
    std::vector<uint64_t> image_bytes;
    for (uint32_t level = 0; level < shape.pyramid.levels(); ++level) {
      shape.coded_bytes.push_back(shape.pyramid.extent(level).area() / 8);
      image_bytes.push_back(shape.pyramid.extent(level).area() * 4 / 3);
    }
    residency.add(stream, shape, image_bytes, kPool);
  }
  void see(StreamId stream, const View& view) { residency.set_views(stream, {&view, 1}); }
  void see(StreamId stream, double pixels) { see(stream, {0, 0, 1, 1, pixels, pixels}); }

  std::vector<Command> plan() {
    now += kFrame;
    const auto given = residency.plan(now);
    for (const Command& command : given) {
      if (command.kind == Command::kFetch || command.kind == Command::kRerank)
        fetching[command.unit] = command.rank;
      if (command.kind == Command::kCancel) fetching.erase(command.unit);
      if (command.kind == Command::kEvict) resident.erase(command.unit);
    }
    return {given.begin(), given.end()};
  }
  void deliver() {
    for (const auto& [unit, rank] : std::exchange(fetching, {})) residency.on_fetched(unit);
    while (const auto unit = residency.next_decode()) {
      residency.on_decoding(*unit);
      residency.on_resident(*unit);
      resident.insert(*unit);
    }
  }
  void settle() {
    for (int frames = 0; residency.pending() > 0; ++frames) {
      ASSERT_LT(frames, 1000);
      plan();
      deliver();
    }
  }
  uint32_t finest(StreamId stream) const { return resident.lower_bound({stream})->tile.level; }

  Residency residency;
  double now = 0;
  std::map<UnitId, Rank> fetching;
  std::set<UnitId> resident;
};

UnitId level_of(StreamId stream, uint32_t level) { return {stream, {.level = level}}; }

// 1920×1080 pixels of a 16384² texture at one texel a pixel.
View screen_at(double x, double y) {
  return {x / 16384, y / 16384, (x + 1920) / 16384, (y + 1080) / 16384, 1920, 1080};
}

TEST(Residency, OrdersFetchesByGainPerByte) {
  Simulation sim;
  for (const StreamId stream : {1, 2, 3}) sim.add(stream, 1024);
  sim.settle();
  sim.see(1, 1024);
  sim.see(2, 256);
  sim.see(3, {0, 0, 1, 1, 256, 256, /*importance=*/100});
  sim.plan();
  EXPECT_EQ(sim.fetching.size(), 4 + 2 + 2);
  for (uint32_t level = 0; level < 3; ++level) {
    EXPECT_LT(sim.fetching.at(level_of(1, level)), sim.fetching.at(level_of(1, level + 1)));
  }
  EXPECT_GT(sim.fetching.at(level_of(1, 2)), sim.fetching.at(level_of(2, 2)))
      << "more pixels, same bytes";
  EXPECT_GT(sim.fetching.at(level_of(2, 3)), sim.fetching.at(level_of(1, 0)))
      << "blur before polish";
  EXPECT_GT(sim.fetching.at(level_of(3, 2)), sim.fetching.at(level_of(1, 2)));
}

TEST(Residency, AJumpCancelsAllThatLeftTheView) {
  Simulation sim({.prefetch = true});
  sim.add(1, 16384, /*tiled=*/true);
  sim.settle();
  sim.see(1, screen_at(0, 0));
  sim.plan();
  EXPECT_TRUE(sim.fetching.contains({1, {.level = 0, .y = 4, .x = 7}}));
  sim.see(1, screen_at(12000, 12000));
  sim.plan();
  for (const auto& [unit, rank] : sim.fetching) {
    EXPECT_GE(rank, kLowestVisibleRank) << "a jump is no motion to prefetch along";
    EXPECT_GT((unit.tile.x + 1) * 256 << unit.tile.level, 11900);
  }
}

TEST(Residency, PrefetchesAlongTheMotionUntilItStops) {
  Simulation sim({.prefetch = true});
  sim.add(1, 16384, /*tiled=*/true);
  sim.add(2, 1024);
  sim.add(3, 1024);
  for (int frame = 0; frame < 20; ++frame) {
    sim.see(1, screen_at(4000 + 30 * frame, 4000));
    sim.see(2, 240 * std::exp2((frame - 19) * 0.1));
    sim.see(3, 240 * std::exp2((frame - 19) * 0.02));
    sim.plan();
  }
  size_t ahead = 0;
  for (const auto& [unit, rank] : sim.fetching) {
    if (rank >= kLowestVisibleRank || unit.stream != 1) continue;
    ++ahead;
    EXPECT_GT(unit.tile.x * 256 << unit.tile.level, 4570 + 1920);
  }
  EXPECT_GE(ahead, 5);
  EXPECT_LT(sim.fetching.at(level_of(2, 1)), kLowestVisibleRank) << "it is closing in fast";
  EXPECT_FALSE(sim.fetching.contains(level_of(3, 1))) << "it may pass by without needing that";
  for (int frame = 0; frame < 20; ++frame) sim.plan();
  for (const auto& [unit, rank] : sim.fetching) EXPECT_GE(rank, kLowestVisibleRank);
}

TEST(Residency, EvictsWhatWasSeenLongestAgoAndNeverATail) {
  Simulation sim;
  sim.residency.set_capacity(kImageAccount, 3300000);
  for (const StreamId stream : {1, 2, 3}) {
    sim.add(stream, 1024);
    sim.see(stream, 1024);
    sim.settle();
    sim.residency.set_views(stream, {});
    sim.settle();
  }
  EXPECT_GT(sim.finest(1), 0);
  EXPECT_EQ(sim.finest(2), 0);
  EXPECT_EQ(sim.finest(3), 0);
  sim.residency.set_capacity(kImageAccount, 0);
  sim.settle();
  EXPECT_EQ(sim.resident, (std::set{level_of(1, 4), level_of(2, 4), level_of(3, 4)}));
}

TEST(Residency, AStillViewThatWantsTwiceTheBudgetComesToRest) {
  std::mt19937 random(1);
  for (int round = 0; round < 30; ++round) {
    Simulation sim;
    std::vector<double> sizes;
    sim.add(100, 16384, /*tiled=*/true);
    sim.see(100, screen_at(random() % 9000, random() % 9000));
    for (StreamId stream = 1; stream <= 30; ++stream) {
      sim.add(stream, 300 + random() % 3000);
      sim.see(stream, sizes.emplace_back(50 + random() % 2000));
    }
    sim.settle();
    const uint64_t bytes = sim.residency.used(kImageAccount) / 2;
    const uint64_t pages = sim.residency.used(kPool) / 2;
    sim.residency.set_capacity(kImageAccount, bytes);
    sim.residency.set_capacity(kPool, pages);
    sim.settle();
    EXPECT_LE(sim.residency.used(kImageAccount) + sim.residency.headroom(), bytes);
    EXPECT_GT(sim.residency.used(kImageAccount), bytes * 3 / 4);
    EXPECT_EQ(sim.residency.used(kPool), pages);
    for (int frame = 0; frame < 20; ++frame) {
      // A camera at rest still trembles in its last bits.
      for (StreamId stream = 1; stream <= 30; ++stream)
        sim.see(stream, sizes[stream - 1] + 1e-6 * (random() % 9));
      ASSERT_TRUE(sim.plan().empty());
    }
  }
}

TEST(Residency, ParentsComeFirstAndGoLastUnderAnyView) {
  std::mt19937 random(2);
  Simulation sim({.prefetch = true, .fetch_bytes = 100000});
  const Pyramid pyramid({8197, 8197});
  sim.add(1, 8197, /*tiled=*/true);
  sim.residency.set_capacity(kPool, 60);
  View view = screen_at(0, 0);
  for (int frame = 0; frame < 600; ++frame) {
    if (random() % 20 == 0) view = screen_at(random() % 14000, random() % 14000);
    view.u0 = std::min(view.u0 + 0.002, view.u1 - 0.001);
    sim.see(1, view);
    sim.plan();
    if (random() % 3 == 0) sim.deliver();
    ASSERT_LE(sim.resident.size(), 61);
    for (const UnitId& unit : sim.resident) {
      ASSERT_TRUE(unit.tile.level == pyramid.tail_level() ||
                  sim.resident.contains({1, pyramid.parent(unit.tile).tile}));
    }
  }
  sim.see(1, 16384);
  sim.settle();
  EXPECT_EQ(sim.resident.size(), 61);
}

TEST(Residency, FeedbackAsksForTilesWithTheirAncestorsWhileItLasts) {
  Simulation sim;
  sim.add(1, 16384, /*tiled=*/true);
  sim.settle();
  const std::vector<Sighting> seen = {{1, 0, 10, 20, 5000}, {1, 0, 999, 0, 1}, {7, 0, 0, 0, 1}};
  sim.residency.set_feedback(seen, sim.now);
  sim.plan();
  EXPECT_EQ(sim.fetching.size(), 8);
  EXPECT_TRUE(sim.fetching.contains({1, {.level = 2, .y = 5, .x = 2}}));
  sim.residency.set_feedback({}, sim.now);
  EXPECT_TRUE(sim.plan().empty()) << "one frame that misses it changes nothing";
  sim.residency.set_feedback({}, sim.now += 1);
  sim.plan();
  EXPECT_TRUE(sim.fetching.empty());
}

TEST(Residency, AFailedUnitIsNotAskedForAgain) {
  Simulation sim;
  sim.add(1, 1024);
  sim.see(1, 1024);
  sim.plan();
  sim.residency.on_failed(level_of(1, 1));
  sim.settle();
  sim.see(1, 2000);
  EXPECT_TRUE(sim.plan().empty());
  EXPECT_EQ(sim.finest(1), 2);
}

TEST(Residency, AFrameTouchesOnlyWhatChanged) {
  Simulation sim;
  for (StreamId stream = 1; stream <= 10000; ++stream) sim.add(stream, 1024);
  EXPECT_LT(sim.plan().size(), 200) << "a burst is spread over frames";
  sim.settle();
  EXPECT_TRUE(sim.plan().empty());
  sim.see(5000, 256);
  EXPECT_EQ(sim.plan().size(), 2);
}

// Runs each wave in a random order over a model of the pool, where a job writes its tile's name.
TEST(JobPlanner, EveryJobFindsItsParentHoweverSmallThePool) {
  TextureInfo info{.extent = {2100, 1300}, .levels = 12, .key_interval = 9};
  const Pyramid pyramid = info.pyramid();
  std::vector<TileId> all;
  CodedTexture texture{std::make_shared<TextureHead>(TextureHead{{}, info})};
  for (uint32_t level = 0; level < info.levels; ++level) {
    for (const TileId& tile : tiles_in_z_order(pyramid, level)) {
      auto chunk = std::make_shared<CodedChunk>(CodedChunk{{static_cast<uint8_t>(all.size())}});
      chunk->opened = {0, refines_parent(info, level) ? std::optional(0U) : std::nullopt,
                       chunk->bytes};
      texture.chunks[all.emplace_back(tile)] = chunk;
    }
  }
  std::mt19937 random(3);
  constexpr uint32_t kPoolBytes = 1 << 20;
  JobPlanner planner(kPoolBytes);
  std::vector<TileId> pool(kPoolBytes / 4096);
  const auto cells = [&](uint32_t offset, uint32_t width, uint32_t height) {
    return std::span(pool).subspan(offset / 4096, (width * height * 4 + 4095) / 4096);
  };
  for (int batch = 0; batch < 200; ++batch) {
    Room room{40, 1000};
    size_t ordered = 0;
    while (planner.add({1, &texture, all[random() % all.size()], {}, {1}}, room) > 0) ++ordered;
    std::vector<DecodeJob> jobs = planner.take_jobs();
    ASSERT_LE(jobs.size(), 40);
    std::shuffle(jobs.begin(), jobs.end(), random);
    std::stable_sort(jobs.begin(), jobs.end(),
                     [](const auto& a, const auto& b) { return a.wave < b.wave; });
    for (const DecodeJob& job : jobs) {
      const TileId tile = all[job.payload[0]];
      ordered -= job.target.image;
      if (job.keep_offset) std::ranges::fill(cells(*job.keep_offset, job.width, job.height), tile);
      if (!job.parent) continue;
      for (const TileId& held : cells(job.parent->offset, job.parent->width, job.parent->height)) {
        ASSERT_EQ(held, pyramid.parent(tile).tile);
      }
    }
    EXPECT_EQ(ordered, 0);
  }
}

// A server with endless chunks, behind a link with a queue.
TEST(CreditWindow, FillsTheLinkAndQueuesLittle) {
  for (const auto& [rate, round_trip] : {std::pair(1.25e6, 0.05), {12.5e6, 0.01}, {125e6, 0.04}}) {
    constexpr int64_t kChunk = 9000;
    CreditWindow window(64 << 10);
    window.on_round_trip(round_trip);
    std::deque<double> arrivals;
    int64_t credit = 64 << 10;
    double link_free = 0;
    double late_bytes = 0;
    for (double now = 0; now < 5;) {
      for (; credit > 0; credit -= kChunk) {
        arrivals.push_back(link_free = std::max(link_free, now + round_trip) + kChunk / rate);
      }
      if (now > 4) {
        late_bytes += kChunk;
        ASSERT_LE(arrivals.size() * kChunk, rate * round_trip + (48 << 10));
      }
      now = arrivals.front();
      arrivals.pop_front();
      window.on_delivery(kChunk, now);
      credit += static_cast<int64_t>(window.take_grant());
    }
    EXPECT_GT(late_bytes, 0.97 * rate);
  }
}

TEST(Url, ParsesWhatPeopleType) {
  const Url url = *parse_url("HTTPS://Example.COM:443/a b/ü%2F100%?x=1 2#part");
  EXPECT_EQ(url.text(), "https://example.com/a%20b/%C3%BC%2F100%25?x=1%202");
  EXPECT_EQ(parse_url("http://[::1]:8080?q")->text(), "http://[::1]:8080/?q");
  EXPECT_EQ(resolve_url(url, "c.mstx")->text(), "https://example.com/a%20b/c.mstx");
  EXPECT_EQ(resolve_url(url, "//cdn/x")->text(), "https://cdn/x");
  for (const char* bad : {"ftp://a/b", "http://", "http://a:0/", "http://a:70000/", "http://u:p@a/",
                          "http://a\r\n/"}) {
    EXPECT_FALSE(parse_url(bad).ok()) << bad;
  }
  EXPECT_EQ(printable_location("http://a/b?token=secret"), "http://a/b");
}

}  // namespace
}  // namespace mipstream::client

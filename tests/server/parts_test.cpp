// The store, the pool and the config file, each by itself.

#include <lmdb.h>

#include <future>
#include <random>

#include "server/library/config.h"
#include "server/library/work_pool.h"
#include "server/store/store.h"
#include "tests/support/checks.h"
#include "tests/support/programs.h"

namespace mipstream::server {
namespace {

namespace fs = std::filesystem;
using store::SharedBytes;
using test::value_of;

class Store : public ::testing::Test {
 protected:
  static std::string key(int number) { return "key " + std::to_string(number); }
  // From a few bytes to many pages.
  static SharedBytes value(int number) {
    return std::make_shared<Bytes>(number % 3 == 0 ? 40 : number * 7919 % 60000, number);
  }

  std::unique_ptr<store::Store> open() { return value_of(store::open_lmdb_store(options_)); }

  test::TempFolder folder_;
  fs::path data_ = folder_ / "data.mdb";
  std::atomic<int> warnings_ = 0;
  store::StoreOptions options_ = {folder_.path(), store::kMinStoreBytes,
                                  [this](const std::string&) { ++warnings_; }};
};

TEST_F(Store, StaysInBoundsAndDropsTheLeastRecentlyUsed) {
  constexpr int kValues = 1000;  // five times the limit
  auto cache = open();
  for (int number = 1; number <= kValues; ++number) {
    cache->put(key(number), value(number));
    ASSERT_TRUE(cache->get(key(1))) << "lost at " << number << ", though in use";
    if (number % 25 == 0) cache->flush();
    if (number % 50 == 0) {
      cache.reset();
      cache = open();  // which warns if it takes a sound file for a damaged one
    }
  }
  cache.reset();
  EXPECT_LE(fs::file_size(data_), options_.max_bytes);
  cache = open();
  EXPECT_GT(cache->bytes_used(), options_.max_bytes / 3);
  EXPECT_FALSE(cache->get(key(2)));
  for (int number = kValues - 40; number <= kValues; ++number) {
    const SharedBytes found = cache->get(key(number));
    EXPECT_TRUE(found && *found == *value(number)) << number;
  }
  EXPECT_EQ(warnings_, 0);
}

TEST_F(Store, ADamagedFileCostsOnlyItsValues) {
  constexpr int kValues = 30;
  {
    const auto cache = open();
    for (int number = 0; number < kValues; ++number) cache->put(key(number), value(number));
  }
  const Bytes sound = test::read_file(data_);
  std::mt19937 random(1);
  int lost = 0;
  for (int round = 0; round < 60; ++round) {
    Bytes damaged = sound;
    if (round % 8 == 0) damaged.resize(random() % damaged.size());
    // The start of a page holds what LMDB trusts.
    for (int spot = 0; round % 8 != 0 && spot < 1 + round % 3; ++spot) {
      const size_t page = random() % (round % 2 == 0 ? 16 : damaged.size() / 4096);
      damaged[page * 4096 + random() % (round % 5 == 0 ? 4096 : 32)] = random();
    }
    test::write_file(data_, damaged);
    const auto cache = open();
    for (int number = 0; number < kValues; ++number) {
      const SharedBytes found = cache->get(key(number));
      ASSERT_TRUE(!found || *found == *value(number)) << "round " << round;
      lost += found ? 0 : 1;
      cache->put(key(number), value(number));
    }
    cache->flush();
    ASSERT_TRUE(cache->get(key(kValues - 1))) << "round " << round;
  }
  EXPECT_GT(lost, 0);
}

TEST_F(Store, ANewerVersionIsRefusedAndLeftAlone) {
  open();
  MDB_env* environment = nullptr;
  MDB_txn* transaction = nullptr;
  MDB_dbi meta = 0;
  std::string name = "version";
  std::array<uint32_t, 2> version = {2, ~2U};
  MDB_val key = {name.size(), name.data()};
  MDB_val value = {sizeof version, version.data()};
  mdb_env_create(&environment);
  mdb_env_set_maxdbs(environment, 4);
  ASSERT_EQ(mdb_env_open(environment, folder_.path().c_str(), 0, 0600), 0);
  mdb_txn_begin(environment, nullptr, 0, &transaction);
  mdb_dbi_open(transaction, "meta", 0, &meta);
  mdb_put(transaction, meta, &key, &value, 0);
  ASSERT_EQ(mdb_txn_commit(transaction), 0);
  mdb_env_close(environment);

  const Bytes before = test::read_file(data_);
  const std::string message = store::open_lmdb_store(options_).error().message;
  EXPECT_NE(message.find("cache version 2 is newer than version 1"), std::string::npos);
  EXPECT_TRUE(test::read_file(data_) == before);
}

TEST(WorkPool, SmallUrgentJobsPassLargeOnes) {
  std::promise<void> release;
  const std::shared_future<void> released = release.get_future();
  std::array<std::promise<void>, 3> started;
  std::array<std::promise<void>, 2> steps;
  std::vector<int> order;
  WorkPool pool(1);
  const auto hold = [&](WorkPool::Size size, int index, const std::shared_future<void>& until) {
    EXPECT_OK(pool.submit(size, 0, [&started, index, until] {
      started[index].set_value();
      until.wait();
    }));
    // With more of its size behind it, which must not take the threads that are left.
    for (int more = 0; more < 3 && size != WorkPool::kSmall; ++more) {
      EXPECT_OK(pool.submit(size, 0, [released] { released.wait(); }));
    }
    started[index].get_future().wait();
  };
  hold(WorkPool::kHuge, 0, released);
  hold(WorkPool::kMedium, 1, released);
  hold(WorkPool::kSmall, 2, steps[0].get_future());
  for (const int urgency : {1, 3, 2}) {
    EXPECT_OK(pool.submit(WorkPool::kSmall, urgency, [&, urgency] { order.push_back(urgency); }));
  }
  EXPECT_OK(pool.submit(WorkPool::kSmall, 0, [&] { steps[1].set_value(); }));
  steps[0].set_value();
  steps[1].get_future().wait();
  EXPECT_EQ(order, (std::vector{3, 2, 1}));
  EXPECT_EQ(pool.queued(), 6U);
  release.set_value();
}

TEST(ConfigFile, AMistakeIsNamedWithItsLine) {
  const test::TempFolder folder;
  const fs::path path = folder / "a.toml";
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"[cache]\n\nsize_mb = 9", "line 3: unknown key 'size_mb'; the nearest is 'size_mib'"},
      {"threads = 1.5", "line 1: threads must be a whole number from 0 to 1024"},
      {"cache = 3", "line 1: cache must be a table"},
      {"[presets.a]\nquality = 0", "line 2: quality must be a number from 1 to 100"},
      {"[presets.a]\ncodec = 'jpeg'", "line 2: 'jpeg' is no valid codec"},
      {"[presets.a]\nformat = 'bc1'", "line 2: the wavelet codec cannot send this format"},
      {"[presets.Big]", "line 1: a preset's name"},
      {"listen = ", "missing value"}};
  for (const auto& [text, cause] : cases) {
    test::write_file(path, text);
    Config config;
    const Status status = read_config_file(path, config);
    ASSERT_FALSE(status.ok()) << text;
    EXPECT_TRUE(status.error().message.starts_with(path.string()));
    EXPECT_NE(status.error().message.find(cause), std::string::npos) << status.error().message;
  }
}

}  // namespace
}  // namespace mipstream::server

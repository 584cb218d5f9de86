// Reads go straight to the database. Writes and marks of use gather in memory, and one thread
// commits them in batches, so no request waits for the disk and every commit can be synced.

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <condition_variable>
#include <mutex>
#include <thread>
#include <unordered_map>
#include <unordered_set>

#include "server/sources/file.h"
#include "server/store/database.h"
#include "server/store/page_check.h"

namespace mipstream::store {
namespace {

using namespace std::chrono_literals;

constexpr auto kWriteDelay = 20ms;
constexpr auto kUseDelay = 2s;
constexpr uint64_t kMaxUnwrittenBytes = 64 << 20;
constexpr size_t kMaxUnwrittenUses = 1 << 16;

class LmdbStore final : public Store {
 public:
  LmdbStore(sources::Descriptor folder, std::unique_ptr<Database> database, StoreOptions options)
      : folder_(std::move(folder)),
        database_(std::move(database)),
        options_(std::move(options)),
        writer_([this] { run(); }) {}

  ~LmdbStore() override {
    {
      const std::lock_guard lock(mutex_);
      stopping_ = true;
    }
    work_.notify_one();
    writer_.join();
  }

  SharedBytes get(const std::string& key) override {
    {
      const std::lock_guard lock(mutex_);
      if (const auto found = unwritten_.find(key); found != unwritten_.end()) return found->second;
    }
    SharedBytes value = database_->get(key);
    if (!value) return nullptr;
    const std::lock_guard lock(mutex_);
    if (used_.size() < kMaxUnwrittenUses && used_.insert(key).second) queue_.push_back({key});
    return value;
  }

  void put(const std::string& key, SharedBytes value) override {
    if (value->size() > database_->max_value_bytes()) return;
    std::unique_lock lock(mutex_);
    written_.wait(lock, [&] { return unwritten_bytes_ < kMaxUnwrittenBytes; });
    unwritten_bytes_ += value->size();
    unwritten_[key] = value;
    queue_.push_back({key, std::move(value)});
    if (unwritten_.size() == 1) work_.notify_one();
  }

  void flush() override {
    std::unique_lock lock(mutex_);
    const uint64_t wanted = ++flushes_asked_;
    work_.notify_one();
    written_.wait(lock, [&] { return flushes_done_ >= wanted; });
  }

  uint64_t bytes_used() override { return database_->bytes_used(); }

 private:
  void run() {
    std::unique_lock lock(mutex_);
    const auto urgent = [&] { return stopping_ || flushes_asked_ > flushes_done_; };
    while (!stopping_ || !queue_.empty()) {
      work_.wait_for(lock, kUseDelay, [&] { return urgent() || !unwritten_.empty(); });
      work_.wait_for(lock, kWriteDelay, urgent);
      const uint64_t flushes = flushes_asked_;
      const std::vector<Change> batch = std::exchange(queue_, {});
      used_.clear();

      lock.unlock();
      if (const Status status = database_->apply(batch); !status.ok()) {
        options_.warn("cannot write to the cache in " + options_.folder.string() + ": " +
                      status.error().message);
      }
      lock.lock();

      for (const Change& change : batch) {
        if (!change.value) continue;
        unwritten_bytes_ -= change.value->size();
        const auto found = unwritten_.find(change.key);
        if (found != unwritten_.end() && found->second == change.value) unwritten_.erase(found);
      }
      flushes_done_ = flushes;
      written_.notify_all();
    }
  }

  const sources::Descriptor folder_;  // locked, which tells other processes that it is in use
  const std::unique_ptr<Database> database_;
  const StoreOptions options_;
  std::mutex mutex_;
  std::condition_variable work_;
  std::condition_variable written_;
  std::vector<Change> queue_;
  std::unordered_map<std::string, SharedBytes> unwritten_;
  std::unordered_set<std::string> used_;
  uint64_t unwritten_bytes_ = 0;
  uint64_t flushes_asked_ = 0;
  uint64_t flushes_done_ = 0;
  bool stopping_ = false;
  std::thread writer_;  // last, so that it starts when the rest is ready
};

Result<std::unique_ptr<Database>> open_existing(const StoreOptions& options) {
  const std::filesystem::path data = options.folder / "data.mdb";
  std::error_code absent;
  const uint64_t size = std::filesystem::file_size(data, absent);
  if (!absent && access(data.c_str(), R_OK | W_OK) != 0) return sources::errno_error();
  if (!absent && !pages_are_sound(data)) return Error{ErrorCode::kCorrupt, "it is damaged"};
  MIPSTREAM_ASSIGN(auto database, Database::open(options.folder, options.max_bytes));
  // LMDB never shrinks a file.
  if (!absent && size > options.max_bytes) {
    return Error{ErrorCode::kCorrupt, "it is larger than its limit"};
  }
  return database;
}

}  // namespace

Result<std::unique_ptr<Store>> open_lmdb_store(const StoreOptions& options) {
  const std::string where = "the cache in " + options.folder.string();
  if (options.max_bytes < kMinStoreBytes) {
    return Error{ErrorCode::kInvalidArgument, "it needs at least 4 MiB"}.in(where);
  }
  std::error_code failure;
  std::filesystem::create_directories(options.folder, failure);
  if (failure) return Error{ErrorCode::kIo, failure.message()}.in(where);

  // Only the first process to come may check the files, or replace them.
  sources::Descriptor folder(open(options.folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!folder.valid()) return sources::errno_error().in(where);
  const bool alone = flock(folder.get(), LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
  if (!alone) flock(folder.get(), LOCK_SH);
  Result<std::unique_ptr<Database>> database =
      alone ? open_existing(options) : Database::open(options.folder, options.max_bytes);
  if (alone && !database.ok() && database.error().code == ErrorCode::kCorrupt) {
    options.warn("emptying " + where + ": " + database.error().message);
    Database::erase(options.folder);
    database = Database::open(options.folder, options.max_bytes);
  }
  if (!database.ok()) return database.error().in(where);
  flock(folder.get(), LOCK_SH);
  return std::unique_ptr<Store>(
      std::make_unique<LmdbStore>(std::move(folder), *std::move(database), options));
}

}  // namespace mipstream::store

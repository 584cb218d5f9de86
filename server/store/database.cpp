#include "server/store/database.h"

#include <utility>

#include "common/container/hash.h"

namespace mipstream::store {
namespace {

namespace fs = std::filesystem;

constexpr size_t kValueHeaderBytes = sizeof(uint32_t) + sizeof(uint64_t);
// What one change or eviction dirties, besides its value: a page of each table.
constexpr uint64_t kChangeBytes = 3 * 4096;

MDB_val wrap(ByteSpan bytes) { return {bytes.size(), const_cast<uint8_t*>(bytes.data())}; }
ByteSpan unwrap(const MDB_val& value) {
  return {static_cast<const uint8_t*>(value.mv_data), value.mv_size};
}

// Under its key, so that a value in the wrong place fails too.
uint64_t checksum(const std::string& key, ByteSpan value) {
  return hash64(value, hash64(bytes_of(key)));
}

// LMDB's own codes are negative; the rest are the system's.
Error failure(int code) {
  return {code < 0 ? ErrorCode::kCorrupt : ErrorCode::kIo, mdb_strerror(code)};
}

}  // namespace

class Database::Transaction {
 public:
  Transaction(MDB_env* environment, unsigned flags)
      : status_(mdb_txn_begin(environment, nullptr, flags, &handle_)) {}
  Transaction(const Transaction&) = delete;
  ~Transaction() {
    if (handle_ != nullptr) mdb_txn_abort(handle_);
  }

  int status() const { return status_; }
  MDB_txn* get() const { return handle_; }
  int commit() { return mdb_txn_commit(std::exchange(handle_, nullptr)); }

  // Copies the table's first or last entry.
  int read_end(MDB_dbi table, MDB_cursor_op end, Bytes& key, Bytes& value) const {
    MDB_cursor* cursor = nullptr;
    MDB_val found_key = {};
    MDB_val found_value = {};
    int status = mdb_cursor_open(handle_, table, &cursor);
    if (status != 0) return status;
    status = mdb_cursor_get(cursor, &found_key, &found_value, end);
    if (status == 0) {
      append(key, unwrap(found_key));
      append(value, unwrap(found_value));
    }
    mdb_cursor_close(cursor);
    return status;
  }

  // What is absent counts as erased.
  int erase(MDB_dbi table, ByteSpan key) const {
    MDB_val wrapped = wrap(key);
    const int status = mdb_del(handle_, table, &wrapped, nullptr);
    return status == MDB_NOTFOUND ? 0 : status;
  }

  int put(MDB_dbi table, ByteSpan key, ByteSpan value) const {
    MDB_val wrapped_key = wrap(key);
    MDB_val wrapped_value = wrap(value);
    return mdb_put(handle_, table, &wrapped_key, &wrapped_value, 0);
  }

  // Empty if absent, and valid until the next write.
  ByteSpan find(MDB_dbi table, ByteSpan key) const {
    MDB_val wrapped = wrap(key);
    MDB_val value = {};
    return mdb_get(handle_, table, &wrapped, &value) == 0 ? unwrap(value) : ByteSpan();
  }

 private:
  MDB_txn* handle_ = nullptr;
  int status_;
};

Result<std::unique_ptr<Database>> Database::open(const fs::path& folder, uint64_t max_bytes) {
  std::unique_ptr<Database> database(new Database(max_bytes));
  MIPSTREAM_TRY(database->open_tables(folder));
  return database;
}

Database::~Database() {
  if (environment_ != nullptr) mdb_env_close(environment_);
}

Status Database::open_tables(const fs::path& folder) {
  int status = mdb_env_create(&environment_);
  if (status == 0) status = mdb_env_set_mapsize(environment_, max_bytes_ / 65536 * 65536);
  if (status == 0) status = mdb_env_set_maxdbs(environment_, 4);
  if (status == 0) status = mdb_env_set_maxreaders(environment_, 1024);
  if (status == 0) status = mdb_env_open(environment_, folder.c_str(), MDB_NOTLS, 0600);
  // A reader that was killed would pin its pages for ever.
  if (status == 0) status = mdb_reader_check(environment_, nullptr);
  if (status != 0) return failure(status);

  Transaction transaction(environment_, 0);
  MDB_dbi meta = 0;
  status = transaction.status();
  if (status == 0) status = mdb_dbi_open(transaction.get(), "meta", MDB_CREATE, &meta);
  if (status != 0) return failure(status);
  const ByteSpan stored = transaction.find(meta, bytes_of("version"));
  if (stored.empty()) {
    // Twice, so that damage does not pass for a newer version.
    Bytes version;
    append_le(version, kCacheVersion);
    append_le(version, ~kCacheVersion);
    status = transaction.put(meta, bytes_of("version"), version);
  } else {
    ByteReader reader(stored);
    const auto version = reader.read<uint32_t>();
    if (reader.read<uint32_t>() != ~version || version < kCacheVersion) {
      return Error{ErrorCode::kCorrupt, "it is of an older version"};
    }
    if (version > kCacheVersion) {
      return Error{ErrorCode::kUnsupported,
                   "cache version " + std::to_string(version) + " is newer than version " +
                       std::to_string(kCacheVersion) + ", which this build reads"};
    }
  }
  if (status == 0) status = mdb_dbi_open(transaction.get(), "values", MDB_CREATE, &values_);
  if (status == 0) status = mdb_dbi_open(transaction.get(), "ages", MDB_CREATE, &ages_);
  if (status == 0) status = mdb_dbi_open(transaction.get(), "order", MDB_CREATE, &order_);
  if (status == 0) status = transaction.commit();
  if (status != 0) return failure(status);
  return {};
}

void Database::erase(const fs::path& folder) {
  std::error_code ignored;
  for (const char* name : {"data.mdb", "lock.mdb"}) fs::remove(folder / name, ignored);
}

SharedBytes Database::get(const std::string& key) const {
  const Transaction transaction(environment_, MDB_RDONLY);
  if (transaction.status() != 0) return nullptr;
  ByteReader reader(transaction.find(values_, bytes_of(key)));
  const auto size = reader.read<uint32_t>();
  const auto expected = reader.read<uint64_t>();
  if (reader.failed() || size != reader.rest().size()) return nullptr;
  auto value = std::make_shared<const Bytes>(reader.rest().begin(), reader.rest().end());
  return checksum(key, *value) == expected ? value : nullptr;
}

uint64_t Database::bytes_used(const Transaction& transaction) const {
  uint64_t bytes = 0;
  for (const MDB_dbi table : {values_, ages_, order_}) {
    MDB_stat pages = {};
    mdb_stat(transaction.get(), table, &pages);
    bytes +=
        pages.ms_psize * (pages.ms_branch_pages + pages.ms_leaf_pages + pages.ms_overflow_pages);
  }
  return bytes;
}

uint64_t Database::bytes_used() const {
  const Transaction transaction(environment_, MDB_RDONLY);
  return transaction.status() == 0 ? bytes_used(transaction) : 0;
}

int Database::evict_oldest(const Transaction& transaction) const {
  Bytes tick;
  Bytes key;
  int status = transaction.read_end(order_, MDB_FIRST, tick, key);
  if (status == 0) status = transaction.erase(order_, tick);
  if (status == 0) status = transaction.erase(ages_, key);
  if (status == 0) status = transaction.erase(values_, key);
  return status;
}

int Database::write(const Transaction& transaction, const Change& change) const {
  const ByteSpan key = bytes_of(change.key);
  Bytes old_tick;
  append(old_tick, transaction.find(ages_, key));
  if (old_tick.empty() && !change.value) return 0;

  // Ticks are big-endian, so that they sort. Each comes from the table, which servers may share.
  Bytes tick;
  Bytes newest_key;
  int status = transaction.read_end(order_, MDB_LAST, tick, newest_key);
  if (status == MDB_NOTFOUND) status = 0;
  tick.resize(sizeof(uint64_t));
  store_le(tick.data(), __builtin_bswap64(__builtin_bswap64(load_le<uint64_t>(tick.data())) + 1));
  if (status == 0 && !old_tick.empty()) status = transaction.erase(order_, old_tick);
  if (status == 0) status = transaction.put(order_, tick, key);
  if (status == 0) status = transaction.put(ages_, key, tick);
  if (status != 0 || !change.value) return status;

  Bytes record;
  record.reserve(kValueHeaderBytes + change.value->size());
  append_le<uint32_t>(record, change.value->size());
  append_le(record, checksum(change.key, *change.value));
  append(record, *change.value);
  return transaction.put(values_, key, record);
}

// One transaction, small beside the file: the pages that it frees are of no use until after it.
int Database::apply_some(std::span<const Change>& changes, uint64_t target_bytes) {
  Transaction transaction(environment_, 0);
  int status = transaction.status();
  size_t done = 0;
  bool evicted = false;
  for (uint64_t dirty = 0; status == 0 && done < changes.size() && dirty < max_bytes_ / 32;) {
    dirty += kChangeBytes;
    if (bytes_used(transaction) > target_bytes) {
      status = evict_oldest(transaction);
      evicted = true;
    } else if (evicted && done == 0) {
      break;  // so that the room is kept even if the write then fails
    } else {
      const Change& change = changes[done++];
      status = write(transaction, change);
      if (change.value) dirty += change.value->size();
    }
  }
  if (status == 0) status = transaction.commit();
  if (status == 0) changes = changes.subspan(done);
  return status;
}

Status Database::apply(std::span<const Change> changes) {
  // The rest of the file is for LMDB's copies of pages, and for the gaps between values.
  uint64_t target_bytes = max_bytes_ / 4 * 3;
  while (!changes.empty()) {
    const int status = apply_some(changes, target_bytes);
    if (status == MDB_MAP_FULL && target_bytes > max_bytes_ / 16) {
      target_bytes -= max_bytes_ / 16;  // no run of free pages was long enough
    } else if (status != 0) {
      return failure(status);
    }
  }
  return {};
}

}  // namespace mipstream::store

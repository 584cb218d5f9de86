// The cache's tables in LMDB:
//
//   values  key -> size, checksum, bytes
//   ages    key -> tick, which rises with every write and use
//   order   tick -> key, so the first is the least recently used
//   meta    "version" -> kCacheVersion
#pragma once

#include <lmdb.h>

#include <span>

#include "server/store/store.h"

namespace mipstream::store {

inline constexpr uint32_t kCacheVersion = 1;

struct Change {
  std::string key;
  SharedBytes value;  // null only marks the key as used
};

class Database {
 public:
  // kCorrupt if the files are damaged or of an older version. On a damaged page LMDB may crash
  // instead, so call pages_are_sound() first.
  static Result<std::unique_ptr<Database>> open(const std::filesystem::path& folder,
                                                uint64_t max_bytes);
  static void erase(const std::filesystem::path& folder);

  Database(const Database&) = delete;
  ~Database();

  SharedBytes get(const std::string& key) const;
  // Evicts to make room. One thread at a time.
  Status apply(std::span<const Change> changes);
  uint64_t bytes_used() const;
  uint64_t max_value_bytes() const { return max_bytes_ / 16; }

 private:
  class Transaction;

  explicit Database(uint64_t max_bytes) : max_bytes_(max_bytes) {}
  Status open_tables(const std::filesystem::path& folder);
  uint64_t bytes_used(const Transaction& transaction) const;
  int apply_some(std::span<const Change>& changes, uint64_t target_bytes);
  int write(const Transaction& transaction, const Change& change) const;
  int evict_oldest(const Transaction& transaction) const;

  uint64_t max_bytes_;
  MDB_env* environment_ = nullptr;
  MDB_dbi values_ = 0;
  MDB_dbi ages_ = 0;
  MDB_dbi order_ = 0;
};

}  // namespace mipstream::store

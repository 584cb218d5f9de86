// A bounded folder of heads and chunks that outlives the process.
//
// An entry is one file, written under another name and then renamed, so a crash or a second process
// sees it whole or not at all. The caller verifies what it reads. The least recently used go first.
#pragma once

#include <filesystem>
#include <list>
#include <optional>
#include <unordered_map>

#include "common/core/bytes.h"
#include "common/core/result.h"

namespace mipstream::client {

class DiskCache {
 public:
  // Makes the folder.
  static Result<DiskCache> open(const std::filesystem::path& folder, uint64_t budget);

  // Takes stock of what earlier runs left, which is slow for a large cache. Call it first.
  void scan();
  std::optional<Bytes> get(uint64_t key);
  Status put(uint64_t key, ByteSpan value);

 private:
  struct Entry {
    uint64_t key;
    uint64_t disk_bytes;
  };

  DiskCache(std::filesystem::path folder, uint64_t budget)
      : folder_(std::move(folder)), budget_(budget) {}
  std::filesystem::path path_of(uint64_t key) const;
  void remember(uint64_t key, uint64_t bytes);
  void forget(uint64_t key);
  void trim_to(uint64_t bytes);

  std::filesystem::path folder_;
  uint64_t budget_;
  uint64_t used_ = 0;
  std::list<Entry> by_age_;  // oldest first
  std::unordered_map<uint64_t, std::list<Entry>::iterator> entries_;
};

}  // namespace mipstream::client

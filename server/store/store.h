// A cache of byte strings. Any value may vanish, and none comes back wrong.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <string>

#include "common/core/bytes.h"
#include "common/core/result.h"

namespace mipstream::store {

using SharedBytes = std::shared_ptr<const Bytes>;

// Threads may share it.
class Store {
 public:
  virtual ~Store() = default;

  // Null if the value is absent or damaged.
  virtual SharedBytes get(const std::string& key) = 0;
  // Visible at once, and durable soon after. A key has 1 to 500 bytes.
  virtual void put(const std::string& key, SharedBytes value) = 0;
  // Waits until all that was put is on disk. So does the destructor.
  virtual void flush() = 0;
  virtual uint64_t bytes_used() = 0;
};

inline constexpr uint64_t kMinStoreBytes = 4 << 20;

struct StoreOptions {
  std::filesystem::path folder;
  // Bounds the data file. The least recently used values go first.
  uint64_t max_bytes = uint64_t{4} << 30;
  // Hears of faults that the store has dealt with, on any thread.
  std::function<void(const std::string&)> warn = [](const std::string&) {};
};

// A damaged or older cache is emptied, and a newer one refused. Processes may share a folder.
Result<std::unique_ptr<Store>> open_lmdb_store(const StoreOptions& options);

}  // namespace mipstream::store

#include "client/transport/disk_cache.h"

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <cstring>
#include <fstream>
#include <random>
#include <tuple>

#include "client/net/http.h"
#include "proto/routes.h"

namespace mipstream::client {
namespace {

namespace fs = std::filesystem;

// Holds the layout's version, and keeps eviction away from files that are not ours.
constexpr std::string_view kSubfolder = "mipstream-chunks-1";
constexpr std::string_view kUnfinished = ".part";

uint64_t disk_bytes(uint64_t bytes) {
  constexpr uint64_t kBlock = 4096;
  return (bytes / kBlock + 1) * kBlock;
}

}  // namespace

Result<DiskCache> DiskCache::open(const fs::path& folder, uint64_t budget) {
  std::error_code error;
  const fs::path ours = fs::absolute(folder, error) / kSubfolder;
  if (!error) fs::create_directories(ours, error);
  if (error) return Error{ErrorCode::kIo, error.message()}.in("the cache " + folder.string());
  return DiskCache(ours, budget);
}

void DiskCache::scan() {
  std::vector<std::tuple<fs::file_time_type, uint64_t, uint64_t>> found;
  std::error_code error;
  for (fs::directory_iterator file(folder_, error), end; !error && file != end;
       file.increment(error)) {
    std::error_code vanished;
    const std::string name = file->path().filename().string();
    if (name.ends_with(kUnfinished)) fs::remove(*file, vanished);
    uint64_t key = 0;
    std::from_chars(name.data(), name.data() + name.size(), key, 16);
    if (file->path() != path_of(key)) continue;
    const auto used = file->last_write_time(vanished);
    const uint64_t bytes = file->file_size(vanished);
    if (!vanished) found.emplace_back(used, key, bytes);
  }
  std::sort(found.begin(), found.end());
  for (const auto& [used, key, bytes] : found) remember(key, bytes);
  trim_to(budget_);
}

std::optional<Bytes> DiskCache::get(uint64_t key) {
  const fs::path path = path_of(key);
  std::error_code error;
  const uint64_t size = fs::file_size(path, error);
  if (error || size > kMaxReplyBytes) return std::nullopt;
  Bytes value(size);
  std::ifstream file(path, std::ios::binary);
  if (!file.read(reinterpret_cast<char*>(value.data()), static_cast<std::streamsize>(size))) {
    return std::nullopt;
  }
  fs::last_write_time(path, fs::file_time_type::clock::now(), error);
  remember(key, size);
  return value;
}

Status DiskCache::put(uint64_t key, ByteSpan value) {
  if (disk_bytes(value.size()) > budget_) return {};
  trim_to(budget_ - disk_bytes(value.size()));
  const fs::path draft = folder_ / std::to_string(std::random_device{}()).append(kUnfinished);
  std::ofstream file(draft, std::ios::binary);
  file.write(reinterpret_cast<const char*>(value.data()),
             static_cast<std::streamsize>(value.size()));
  file.close();
  std::error_code error(file ? 0 : errno, std::generic_category());
  if (file) fs::rename(draft, path_of(key), error);
  if (!file || error) {
    const Error failure{ErrorCode::kIo,
                        "cannot write to the cache " + folder_.string() + ": " + error.message()};
    fs::remove(draft, error);
    return failure;
  }
  remember(key, value.size());
  return {};
}

fs::path DiskCache::path_of(uint64_t key) const { return folder_ / proto::revision_text(key); }

void DiskCache::remember(uint64_t key, uint64_t bytes) {
  forget(key);
  entries_[key] = by_age_.insert(by_age_.end(), {key, disk_bytes(bytes)});
  used_ += disk_bytes(bytes);
}

void DiskCache::forget(uint64_t key) {
  const auto entry = entries_.extract(key);
  if (entry.empty()) return;
  used_ -= entry.mapped()->disk_bytes;
  by_age_.erase(entry.mapped());
}

void DiskCache::trim_to(uint64_t bytes) {
  while (used_ > bytes) {
    std::error_code ignored;
    fs::remove(path_of(by_age_.front().key), ignored);
    forget(by_age_.front().key);
  }
}

}  // namespace mipstream::client

#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <utility>

#include "common/core/bytes.h"
#include "common/core/result.h"

namespace mipstream::sources {

// Owns a file descriptor.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  int get() const { return number_; }
  bool valid() const { return number_ >= 0; }

 private:
  int number_;
};

// The error that errno stands for.
Error errno_error();

// Fills `into`, or fails with kIncomplete. Threads may share the descriptor.
Status read_exactly(const Descriptor& file, uint64_t offset, std::span<uint8_t> into);

// A regular file, open for reading. Errors give the cause, and leave the name to the caller.
class File {
 public:
  static Result<File> open(const std::filesystem::path& path);
  static Result<File> adopt(Descriptor descriptor);

  uint64_t size() const { return size_; }
  // A hash of the file's identity, size and times, which changes when it is written or replaced.
  uint64_t stamp() const { return stamp_; }
  // kUnavailable if the file has been written since it was opened.
  Status check_unchanged() const;
  // File times are coarse, so a write just after the last can keep the stamp. This waits that out.
  void wait_until_settled() const;

  Status read(uint64_t offset, std::span<uint8_t> into) const {
    return read_exactly(descriptor_, offset, into);
  }
  // Up to `size` bytes: fewer at the end of the file.
  Result<Bytes> read_up_to(uint64_t offset, uint64_t size) const;
  Result<uint64_t> hash_content() const;

 private:
  Descriptor descriptor_;
  uint64_t size_ = 0;
  uint64_t stamp_ = 0;
  int64_t changed_ns_ = 0;
};

}  // namespace mipstream::sources

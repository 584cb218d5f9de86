#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <utility>

#include "common/core/bytes.h"
#include "common/core/result.h"
#include "common/core/texture_info.h"

namespace mipstream {
enum class Wrap : uint8_t;
}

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

// How a glTF model's materials use one of its images.
struct MaterialUse {
  Role role = Role::kColor;
  Wrap wrap_x = {};
  Wrap wrap_y = {};
  // Set where the material cuts the texture out at this alpha, of 0 to 1.
  std::optional<float> alpha_cutoff;
  std::string slot;  // such as "normalTexture"
};

// A regular file, or an image inside a model, open for reading. Errors give the cause, and leave
// the name to the caller.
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
  // Covers material() too.
  Result<uint64_t> hash_content() const;

  // Set for a model's image that some material uses.
  const std::optional<MaterialUse>& material() const { return material_; }

 private:
  Descriptor descriptor_;
  uint64_t size_ = 0;
  uint64_t stamp_ = 0;
  int64_t changed_ns_ = 0;
  std::optional<MaterialUse> material_;
};

// Opens a path from the command line: a file, MODEL/images/N, or a model that has just one image.
Result<File> open_source(const std::filesystem::path& path);

}  // namespace mipstream::sources

#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>

#include "common/core/bytes.h"
#include "common/core/result.h"
#include "common/core/texture_info.h"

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
  Wrap wrap_x = Wrap::kRepeat;
  Wrap wrap_y = Wrap::kRepeat;
  // Set where the material cuts the texture out at this alpha, of 0 to 1.
  std::optional<float> alpha_cutoff;
  std::string slot;  // such as "normalTexture"
};

// Where a model keeps one image: in a range of `bytes`, or without those of a file.
struct ModelPart {
  uint32_t index = 0;
  std::shared_ptr<const Bytes> bytes;
  uint64_t offset = 0;
  std::optional<uint64_t> size;  // unset for the whole
  std::optional<MaterialUse> material;
};

// A regular file, or an image inside a model, open for reading. Errors give the cause, and leave
// the name to the caller.
class File {
 public:
  static Result<File> open(const std::filesystem::path& path);
  static Result<File> adopt(Descriptor descriptor);
  // `holder` is the model itself, or the file that it names.
  static Result<File> part_of(const File& model, const File& holder, const ModelPart& part);

  uint64_t size() const { return size_; }
  // A hash of the file's identity, size and times, which changes when it is written or replaced.
  uint64_t stamp() const { return stamp_; }
  // kUnavailable if the file has been written since it was opened.
  Status check_unchanged() const;
  // File times are coarse, so a write just after the last can keep the stamp. This waits that out.
  void wait_until_settled() const;

  Status read(uint64_t offset, std::span<uint8_t> into) const;
  // Up to `size` bytes: fewer at the end of the file.
  Result<Bytes> read_up_to(uint64_t offset, uint64_t size) const;
  // Covers material() too.
  Result<uint64_t> hash_content() const;

  // Set for a model's image that some material uses.
  const std::optional<MaterialUse>& material() const { return part_.material; }

 private:
  std::shared_ptr<const Descriptor> descriptor_;
  uint64_t descriptor_stamp_ = 0;
  uint64_t size_ = 0;
  uint64_t stamp_ = 0;
  int64_t changed_ns_ = 0;
  ModelPart part_;
};

// Opens a path from the command line: a file, MODEL/images/N, or a model that has just one image.
Result<File> open_source(const std::filesystem::path& path);

}  // namespace mipstream::sources

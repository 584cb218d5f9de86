#include "server/sources/file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <chrono>
#include <system_error>
#include <thread>

#include "common/container/hash.h"

namespace mipstream::sources {
namespace {

int64_t nanoseconds(const timespec& time) { return time.tv_sec * 1'000'000'000 + time.tv_nsec; }

uint64_t stamp_of(const struct stat& status) {
  Bytes facts;
  append_le(facts, status.st_dev);
  append_le(facts, status.st_ino);
  append_le(facts, status.st_size);
  append_le(facts, status.st_mtim);
  // Unlike the modification time, no tool can set this one back.
  append_le(facts, status.st_ctim);
  return hash64(facts);
}

Error truncated() { return {ErrorCode::kIncomplete, "the file is truncated"}; }

}  // namespace

Descriptor::~Descriptor() {
  if (valid()) close(number_);
}

Error errno_error() {
  const int cause = errno;
  ErrorCode code = ErrorCode::kIo;
  if (cause == ENOENT || cause == ENOTDIR || cause == ENAMETOOLONG || cause == ELOOP) {
    code = ErrorCode::kNotFound;
  }
  if (cause == EACCES || cause == EPERM) code = ErrorCode::kDenied;
  if (cause == EMFILE || cause == ENFILE || cause == ENOMEM) code = ErrorCode::kUnavailable;
  return {code, std::generic_category().message(cause)};
}

Status read_exactly(const Descriptor& file, uint64_t offset, std::span<uint8_t> into) {
  while (!into.empty()) {
    const ssize_t count = pread(file.get(), into.data(), into.size(), static_cast<off_t>(offset));
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) return errno_error();
    if (count == 0) return truncated();
    into = into.subspan(count);
    offset += count;
  }
  return {};
}

Result<File> File::open(const std::filesystem::path& path) {
  // Without O_NONBLOCK, opening a FIFO waits for a writer.
  Descriptor descriptor(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
  if (!descriptor.valid()) return errno_error();
  return adopt(std::move(descriptor));
}

Result<File> File::adopt(Descriptor descriptor) {
  struct stat status = {};
  if (fstat(descriptor.get(), &status) != 0) return errno_error();
  if (!S_ISREG(status.st_mode)) {
    return Error{ErrorCode::kNotFound,
                 S_ISDIR(status.st_mode) ? "a folder, not a file" : "not a regular file"};
  }
  File file;
  file.descriptor_ = std::make_shared<const Descriptor>(std::move(descriptor));
  file.size_ = status.st_size;
  file.stamp_ = file.descriptor_stamp_ = stamp_of(status);
  file.changed_ns_ = nanoseconds(status.st_ctim);
  return file;
}

Result<File> File::part_of(const File& model, const File& holder, const ModelPart& part) {
  File file = holder;
  file.part_ = part;
  const uint64_t room = part.bytes ? part.bytes->size() : holder.size_;
  file.size_ = part.size.value_or(room);
  if (part.offset > room || file.size_ > room - part.offset) {
    return Error{ErrorCode::kIncomplete, "the model's buffer is truncated"};
  }
  Bytes facts;
  append_le(facts, std::array<uint64_t, 3>{model.stamp_, holder.stamp_, part.index});
  file.stamp_ = hash64(facts);
  file.changed_ns_ = std::max(model.changed_ns_, holder.changed_ns_);
  return file;
}

Status File::read(uint64_t offset, std::span<uint8_t> into) const {
  if (into.empty()) return {};
  if (offset > size_ || into.size() > size_ - offset) return truncated();
  if (!part_.bytes) return read_exactly(*descriptor_, part_.offset + offset, into);
  std::memcpy(into.data(), part_.bytes->data() + part_.offset + offset, into.size());
  return {};
}

Status File::check_unchanged() const {
  struct stat status = {};
  if (fstat(descriptor_->get(), &status) != 0) return errno_error();
  if (stamp_of(status) == descriptor_stamp_) return {};
  return Error{ErrorCode::kUnavailable, "the file changed while it was read"};
}

void File::wait_until_settled() const {
  // The longest tick of Linux's clock for file times.
  constexpr std::chrono::milliseconds kTick(10);
  const auto age =
      std::chrono::system_clock::now().time_since_epoch() - std::chrono::nanoseconds(changed_ns_);
  if (age > -kTick && age < kTick) std::this_thread::sleep_for(kTick - age);
}

Result<Bytes> File::read_up_to(uint64_t offset, uint64_t size) const {
  Bytes bytes(std::min(size, size_ - std::min(offset, size_)));
  MIPSTREAM_TRY(read(offset, bytes));
  return bytes;
}

Result<uint64_t> File::hash_content() const {
  Bytes block(64 << 10);
  uint64_t hash = size_;
  for (uint64_t offset = 0; offset < size_; offset += block.size()) {
    block.resize(std::min<uint64_t>(block.size(), size_ - offset));
    MIPSTREAM_TRY(read(offset, block));
    hash = hash64(block, hash);
  }
  if (!material()) return hash;
  Bytes use;
  append_le(use, material()->role);
  append_le(use, std::array{material()->wrap_x, material()->wrap_y});
  append_le(use, material()->alpha_cutoff.value_or(-1));
  return hash64(use, hash);
}

}  // namespace mipstream::sources

#include "server/transcode/scratch.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>

namespace mipstream::transcode {

void Pages::Unmap::operator()(uint8_t* memory) const { munmap(memory, size); }

Result<Pages> Pages::allocate(size_t size) {
  // The kernel aligns only a mapping that is a whole number of huge pages.
  constexpr size_t kHugePage = 2 << 20;
  size = size < kHugePage / 2 ? size + 1 : (size + kHugePage - 1) / kHugePage * kHugePage;
  void* memory = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) return Error{ErrorCode::kUnavailable, "out of memory"};
  madvise(memory, size, MADV_HUGEPAGE);
  Pages pages;
  pages.memory_ = {static_cast<uint8_t*>(memory), Unmap{size}};
  return pages;
}

Result<ScratchFile> ScratchFile::create(std::filesystem::path folder) {
  if (folder.empty()) {
    const char* chosen = std::getenv("TMPDIR");
    folder = chosen != nullptr && *chosen != 0 ? chosen : "/var/tmp";
  }
  ScratchFile file;
  std::string name = folder / "mipstream-scratch-XXXXXX";
  file.folder_ = std::move(folder);
  const int descriptor = mkostemp(name.data(), O_CLOEXEC);
  if (descriptor < 0) return file.failure(sources::errno_error());
  file.descriptor_ = sources::Descriptor(descriptor);
  unlink(name.c_str());
  return file;
}

Error ScratchFile::failure(const Error& cause) const {
  return {ErrorCode::kIo, "cannot use scratch space in " + folder_.string() + ": " + cause.message};
}

Status ScratchFile::write(uint64_t offset, ByteSpan bytes) const {
  while (!bytes.empty()) {
    const ssize_t count =
        pwrite(descriptor_.get(), bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) return failure(sources::errno_error());
    bytes = bytes.subspan(count);
    offset += count;
  }
  return {};
}

Result<ByteSpan> ScratchFile::read(uint64_t offset, size_t size, Bytes& buffer) const {
  if (buffer.size() < size) buffer.resize(size);
  const Status status = sources::read_exactly(descriptor_, offset, {buffer.data(), size});
  if (!status.ok()) return failure(status.error());
  return ByteSpan(buffer.data(), size);
}

}  // namespace mipstream::transcode

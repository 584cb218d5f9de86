// Room for a transcode's intermediate data, in memory or on disk.
#pragma once

#include <filesystem>
#include <memory>

#include "server/sources/file.h"

namespace mipstream::transcode {

// Untouched pages, and huge ones where the kernel has them: faulting a large pyramid in 4 KiB at a
// time costs as much as filtering it.
class Pages {
 public:
  Pages() = default;
  static Result<Pages> allocate(size_t size);
  uint8_t* data() const { return memory_.get(); }

 private:
  struct Unmap {
    size_t size;
    void operator()(uint8_t* memory) const;
  };
  std::unique_ptr<uint8_t, Unmap> memory_;
};

// A file with no name, so nothing is left behind however the process ends. Threads may share it.
class ScratchFile {
 public:
  // An empty folder means $TMPDIR, or else /var/tmp, which unlike /tmp is seldom in memory.
  static Result<ScratchFile> create(std::filesystem::path folder);

  Status write(uint64_t offset, ByteSpan bytes) const;
  Result<ByteSpan> read(uint64_t offset, size_t size, Bytes& buffer) const;

 private:
  Error failure(const Error& cause) const;

  sources::Descriptor descriptor_;
  std::filesystem::path folder_;
};

}  // namespace mipstream::transcode

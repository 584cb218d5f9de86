// Runs a build of crunch that the user supplies: its program encodes, and its library decodes.
#pragma once

#include <filesystem>
#include <memory>
#include <string>

#include "common/core/image.h"
#include "common/core/result.h"

namespace mipstream::bench {

class Crunch {
 public:
  static Result<Crunch> open(const std::filesystem::path& program,
                             const std::filesystem::path& library);

  struct Encoded {
    Bytes file;
    double seconds;  // user CPU time of the process, which reads an uncompressed file
  };
  // To BC1 with mips, on one thread. `quality` runs from 0 to 255.
  Result<Encoded> encode(ImageView image, const std::string& quality) const;
  // Decodes the file's dictionaries. The result refers to the file, and is null if that is bad.
  std::shared_ptr<void> begin(ByteSpan file) const;
  // Fills `levels`, finest first.
  Status unpack(const std::shared_ptr<void>& begun, std::span<Image> levels) const;

 private:
  std::filesystem::path program_;
  std::shared_ptr<void> library_;
  void* (*begin_)(const void*, uint32_t) = nullptr;
  bool (*unpack_)(void*, void**, uint32_t, uint32_t, uint32_t) = nullptr;
  bool (*end_)(void*) = nullptr;
};

}  // namespace mipstream::bench

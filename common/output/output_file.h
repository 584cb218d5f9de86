#pragma once

#include <filesystem>
#include <memory>

#include "common/core/bytes.h"
#include "common/core/result.h"

namespace mipstream {

// A file that appears whole or not at all. Until commit() succeeds, what was at its path stays,
// even if the program is killed. Errors name the path.
class OutputFile {
 public:
  // Refuses to replace `input`. Create it before the work, so that a bad path fails at once.
  static Result<std::unique_ptr<OutputFile>> create(const std::filesystem::path& path,
                                                    const std::filesystem::path& input);
  OutputFile(const OutputFile&) = delete;
  ~OutputFile();

  Status write(ByteSpan bytes);
  Status commit();

 private:
  enum class Staging : uint8_t {
    kNone,      // a device or a pipe, which is written directly
    kNameless,  // O_TMPFILE, which the kernel removes whatever becomes of us
    kNamed,
  };

  OutputFile() = default;
  Error failure() const;

  std::filesystem::path path_;    // as the user gave it
  std::filesystem::path target_;  // behind any symbolic link
  std::filesystem::path temporary_;
  Staging staging_ = Staging::kNone;
  bool replaces_ = false;
  int descriptor_ = -1;
};

}  // namespace mipstream

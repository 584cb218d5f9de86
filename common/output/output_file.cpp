#include "common/output/output_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <random>
#include <system_error>

namespace mipstream {

namespace fs = std::filesystem;

Result<std::unique_ptr<OutputFile>> OutputFile::create(const fs::path& path,
                                                       const fs::path& input) {
  std::error_code ignored;
  if (fs::equivalent(path, input, ignored)) {
    return Error{ErrorCode::kInvalidArgument,
                 path.string() + ": the output would replace the input"};
  }
  std::unique_ptr<OutputFile> file(new OutputFile);
  file->path_ = path;
  struct stat existing = {};
  file->replaces_ = stat(path.c_str(), &existing) == 0;
  if (path.empty() || (file->replaces_ && !S_ISREG(existing.st_mode))) {
    file->descriptor_ = open(path.c_str(), O_WRONLY | O_CLOEXEC);
    if (file->descriptor_ < 0) return file->failure();
    return file;
  }
  if (file->replaces_ && access(path.c_str(), W_OK) != 0) return file->failure();

  file->target_ = file->replaces_ ? fs::canonical(path, ignored) : fs::absolute(path, ignored);
  const fs::path folder = file->target_.parent_path();
  file->temporary_ = folder / (".mipstream-" + std::to_string(std::random_device()()) + ".tmp");
  if (access("/proc/self/fd", X_OK) == 0) {
    file->staging_ = Staging::kNameless;
    file->descriptor_ = open(folder.c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
  }
  if (file->descriptor_ < 0) {
    file->descriptor_ =
        open(file->temporary_.c_str(), O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0666);
    if (file->descriptor_ < 0) return file->failure();
    file->staging_ = Staging::kNamed;
  }
  if (file->replaces_) fchmod(file->descriptor_, existing.st_mode & 0777);
  return file;
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) close(descriptor_);
  if (staging_ == Staging::kNamed) unlink(temporary_.c_str());
}

Error OutputFile::failure() const {
  return {ErrorCode::kIo,
          path_.string() + ": cannot write: " + std::generic_category().message(errno)};
}

Status OutputFile::write(ByteSpan bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor_, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return failure();
    if (written > 0) bytes = bytes.subspan(written);
  }
  return {};
}

Status OutputFile::commit() {
  if (staging_ == Staging::kNone) return {};
  // A power cut must not leave an empty file where a good one was.
  if (replaces_ && fsync(descriptor_) != 0) return failure();
  if (staging_ == Staging::kNameless) {
    const std::string self = "/proc/self/fd/" + std::to_string(descriptor_);
    if (linkat(AT_FDCWD, self.c_str(), AT_FDCWD, temporary_.c_str(), AT_SYMLINK_FOLLOW) != 0) {
      return failure();
    }
    staging_ = Staging::kNamed;
  }
  if (rename(temporary_.c_str(), target_.c_str()) != 0) return failure();
  staging_ = Staging::kNone;
  return {};
}

}  // namespace mipstream

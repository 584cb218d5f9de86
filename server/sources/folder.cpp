#include "server/sources/folder.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <memory>

namespace mipstream::sources {
namespace {

namespace fs = std::filesystem;

// The same for what is absent, hidden or outside, so that a reply tells nothing of the last two.
Error not_found() { return {ErrorCode::kNotFound, "no such texture"}; }

Status check_path(std::string_view path) {
  const std::string marked = "/" + std::string(path) + "/";
  for (const std::string_view bad : {std::string_view("//"), {"/./"}, {"/../"}, {"\0", 1}}) {
    if (marked.find(bad) != std::string::npos) {
      return Error{ErrorCode::kInvalidArgument, "a path has no empty part, '.', '..' or NUL"};
    }
  }
  if (marked.find("/.") != std::string::npos) return not_found();
  return {};
}

}  // namespace

Result<Folder> Folder::open(const fs::path& root) {
  Folder folder;
  folder.descriptor_ = Descriptor(::open(root.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!folder.descriptor_.valid()) return errno_error().in(root.string());
  std::error_code failure;
  folder.root_ = fs::canonical(root, failure);
  if (failure) return Error{ErrorCode::kIo, failure.message()}.in(root.string());
  return folder;
}

// Follows no link, so it stays inside the folder whatever is renamed meanwhile.
Descriptor Folder::walk(std::string_view path) const {
  Descriptor current;
  while (true) {
    const std::string name(path.substr(0, path.find('/')));
    const bool last = name.size() == path.size();
    const int flags =
        O_NOFOLLOW | O_CLOEXEC | (last ? O_RDONLY | O_NONBLOCK : O_PATH | O_DIRECTORY);
    current =
        Descriptor(openat((current.valid() ? current : descriptor_).get(), name.c_str(), flags));
    if (last || !current.valid()) return current;
    path.remove_prefix(name.size() + 1);
  }
}

Result<Descriptor> Folder::resolve(std::string_view path) const {
  MIPSTREAM_TRY(check_path(path));
  Descriptor found = walk(path);
  if (!found.valid() && (errno == ELOOP || errno == ENOTDIR)) {
    std::error_code failure;
    const fs::path inside = fs::canonical(root_ / path, failure).lexically_relative(root_);
    if (failure || inside.empty() || *inside.begin() == "..") return not_found();
    found = walk(inside.native());
  }
  if (found.valid()) return found;
  const Error error = errno_error();
  return error.code == ErrorCode::kNotFound ? not_found() : error;
}

ModelImages::Opener Folder::opener() const {
  return [this](const fs::path& named) -> Result<File> {
    const std::string path = named.lexically_normal();
    if (path.starts_with("../")) {
      return Error{ErrorCode::kUnsupported, "it lies outside the folder; move it inside"};
    }
    MIPSTREAM_ASSIGN(Descriptor descriptor, resolve(path));
    return File::adopt(std::move(descriptor));
  };
}

Result<File> Folder::open_file(std::string_view path) const {
  MIPSTREAM_TRY(check_path(path));
  return models_->open(path, opener());
}

Result<Folder::Listing> Folder::list_model(std::string_view path, Descriptor descriptor) const {
  MIPSTREAM_ASSIGN(const File model, File::adopt(std::move(descriptor)));
  if (!is_model(model)) return not_found();
  MIPSTREAM_ASSIGN(const size_t count, models_->count(model));
  Listing listing;
  for (size_t index = 0; index < count; ++index) {
    std::string name = ModelImages::name_of(index);
    // One that cannot be read is listed all the same, and says why when it is opened.
    const Result<File> image = open_file(std::string(path) + name);
    const Result<FileType> type = image.ok() ? type_of(*image) : image.error();
    listing.textures.push_back(
        {std::move(name), type.ok() ? *type : FileType::kGltf, image.ok() ? image->size() : 0});
  }
  return listing;
}

Result<Folder::Listing> Folder::list(std::string_view path) const {
  Descriptor folder;
  if (!path.empty()) {
    MIPSTREAM_ASSIGN(folder, resolve(path.substr(0, path.size() - 1)));
  }
  const int own =
      openat((path.empty() ? descriptor_ : folder).get(), ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (own < 0 && errno == ENOTDIR) return list_model(path, std::move(folder));
  if (own < 0) return errno_error();
  const std::unique_ptr<DIR, int (*)(DIR*)> stream(fdopendir(own), closedir);
  if (!stream) {
    const Descriptor orphan(own);
    return errno_error();
  }
  std::vector<std::string> names;
  while (const dirent* entry = readdir(stream.get())) names.emplace_back(entry->d_name);
  std::sort(names.begin(), names.end());

  Listing listing;
  for (std::string& name : names) {
    Result<Descriptor> entry = resolve(std::string(path) + name);
    struct stat status = {};
    if (!entry.ok() || fstat(entry->get(), &status) != 0) continue;
    if (S_ISDIR(status.st_mode)) {
      listing.folders.push_back(std::move(name));
    } else if (const Result<File> file = File::adopt(*std::move(entry)); file.ok()) {
      const Result<FileType> type = type_of(*file);
      if (type.ok() && *type == FileType::kGltf) {
        listing.folders.push_back(std::move(name));
      } else if (type.ok()) {
        listing.textures.push_back({std::move(name), *type, file->size()});
      }
    }
  }
  return listing;
}

}  // namespace mipstream::sources

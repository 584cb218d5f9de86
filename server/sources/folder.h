#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "server/sources/file_type.h"

namespace mipstream::sources {

// Opens files below one folder, and no others. A symbolic link is followed only if it ends inside
// the folder. Names that start with '.' are hidden.
class Folder {
 public:
  struct Listing {
    struct Texture {
      std::string name;
      FileType type;
      uint64_t bytes;
    };
    std::vector<std::string> folders;
    std::vector<Texture> textures;
  };

  static Result<Folder> open(const std::filesystem::path& root);

  // `path` is untrusted, relative, and parted by '/'.
  Result<File> open_file(std::string_view path) const;
  // `path` is empty or ends in '/'. Sorted by name.
  Result<Listing> list(std::string_view path) const;

 private:
  Result<Descriptor> resolve(std::string_view path) const;
  Descriptor walk(std::string_view path) const;

  std::filesystem::path root_;  // canonical
  Descriptor descriptor_;
};

}  // namespace mipstream::sources

#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "server/sources/file_type.h"
#include "server/sources/model_images.h"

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

  // `path` is untrusted, relative, and parted by '/'. It may name a model's image (see
  // ModelImages), and the files that a model names are held to the folder too.
  Result<File> open_file(std::string_view path) const;
  // `path` is empty or ends in '/'. Sorted by name. A model counts as a folder, whose textures are
  // "images/0" and so on.
  Result<Listing> list(std::string_view path) const;

 private:
  ModelImages::Opener opener() const;
  Result<Listing> list_model(std::string_view path, Descriptor descriptor) const;
  Result<Descriptor> resolve(std::string_view path) const;
  Descriptor walk(std::string_view path) const;

  std::filesystem::path root_;  // canonical
  Descriptor descriptor_;
  std::shared_ptr<ModelImages> models_ = std::make_shared<ModelImages>();
};

}  // namespace mipstream::sources

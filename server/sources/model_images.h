// The addresses of the images inside models. MODEL/images/N is entry N of the model's "images"
// array. A model that has just one image also stands for it.
#pragma once

#include <filesystem>
#include <functional>

#include "common/core/lru.h"
#include "server/sources/gltf.h"

namespace mipstream::sources {

// Remembers recent models, since a server resolves an address for every request. Threads may share
// it.
class ModelImages {
 public:
  // Opens a regular file. It is the only way to any file, so it decides what a model may name.
  using Opener = std::function<Result<File>(const std::filesystem::path&)>;

  static std::string name_of(size_t index) { return "images/" + std::to_string(index); }

  // A file that is no model is given as it is.
  Result<File> open(const std::filesystem::path& address, const Opener& opener);
  Result<size_t> count(const File& model);

 private:
  using Images = std::shared_ptr<const std::vector<Result<GltfImage>>>;

  Result<Images> images_of(const File& model);
  Result<File> open_image(const File& model, const std::filesystem::path& path,
                          std::optional<size_t> index, const Opener& opener);

  Lru<Result<Images>> recent_{128 << 20};
};

}  // namespace mipstream::sources

#include "server/sources/model_images.h"

#include <charconv>
#include <set>

#include "server/sources/file_type.h"

namespace mipstream::sources {
namespace {

namespace fs = std::filesystem;

// Only the plain spelling counts, so that an image has one URL.
std::optional<size_t> image_index(const fs::path& address) {
  const std::string name = address.filename();
  size_t index = 0;
  std::from_chars(name.data(), name.data() + name.size(), index);
  if (!address.native().ends_with("/" + ModelImages::name_of(index))) return std::nullopt;
  return index;
}

std::string list_images(const fs::path& path, const std::vector<Result<GltfImage>>& images) {
  constexpr size_t kMostListed = 32;
  if (images.empty()) return "the model has no image";
  std::string text = "the model has " + std::to_string(images.size()) +
                     (images.size() == 1 ? " image" : " images") + "; name one of";
  for (size_t index = 0; index < std::min(images.size(), kMostListed); ++index) {
    text += "\n  " + (path / ModelImages::name_of(index)).string();
    if (!images[index].ok()) continue;
    if (const auto& use = images[index]->part.material) text += "  " + use->slot;
    if (!images[index]->path.empty()) text += "  " + images[index]->path;
  }
  return images.size() > kMostListed ? text + "\n  ..." : text;
}

uint64_t memory_of(const std::vector<Result<GltfImage>>& images) {
  std::set<const Bytes*> buffers;
  uint64_t bytes = 0;
  for (const Result<GltfImage>& image : images) {
    bytes += 512;
    if (image.ok() && image->part.bytes && buffers.insert(image->part.bytes.get()).second) {
      bytes += image->part.bytes->size();
    }
  }
  return bytes;
}

}  // namespace

Result<File> open_source(const fs::path& path) { return ModelImages().open(path, File::open); }

Result<File> ModelImages::open(const fs::path& address, const Opener& opener) {
  Result<File> file = opener(address);
  if (file.ok()) return is_model(*file) ? open_image(*file, address, std::nullopt, opener) : file;
  const std::optional<size_t> index = image_index(address);
  if (!index) return file;
  const fs::path path = address.parent_path().parent_path();
  const Result<File> model = opener(path);
  return model.ok() && is_model(*model) ? open_image(*model, path, index, opener) : file;
}

Result<size_t> ModelImages::count(const File& model) {
  MIPSTREAM_ASSIGN(const Images images, images_of(model));
  return images->size();
}

Result<ModelImages::Images> ModelImages::images_of(const File& model) {
  const std::string key = std::to_string(model.stamp());
  if (std::optional<Result<Images>> known = recent_.find(key)) return *known;
  model.wait_until_settled();
  auto found = find_gltf_images(model);
  MIPSTREAM_TRY(model.check_unchanged());
  if (!found.ok() && found.error().code == ErrorCode::kIo) return found.error();
  const uint64_t cost = 1024 + (found.ok() ? memory_of(*found) : 0);
  Result<Images> images = found.ok()
                              ? Result(std::make_shared<Images::element_type>(*std::move(found)))
                              : found.error();
  recent_.insert(key, images, cost);
  return images;
}

Result<File> ModelImages::open_image(const File& model, const fs::path& path,
                                     std::optional<size_t> index, const Opener& opener) {
  MIPSTREAM_ASSIGN(const Images images, images_of(model));
  if (index ? *index >= images->size() : images->size() != 1) {
    return Error{index ? ErrorCode::kNotFound : ErrorCode::kUnsupported,
                 list_images(path, *images)};
  }
  MIPSTREAM_ASSIGN(const GltfImage image, images->at(index.value_or(0)));
  if (image.path.empty()) return File::part_of(model, model, image.part);
  const Result<File> holder = opener(path.parent_path() / image.path);
  if (!holder.ok()) return holder.error().in("the model names " + image.path);
  return File::part_of(model, *holder, image.part);
}

}  // namespace mipstream::sources

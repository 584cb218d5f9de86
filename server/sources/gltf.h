// Finds the images of a glTF 2 model or a GLB. It opens no other file, and reads no geometry.
#pragma once

#include <string>
#include <vector>

#include "server/sources/file.h"

namespace mipstream::sources {

struct GltfImage {
  // The file that holds it, relative to the model's folder. Empty for the model itself.
  std::string path;
  ModelPart part;
};

// One image's fault, such as a URL, leaves the others readable.
Result<std::vector<Result<GltfImage>>> find_gltf_images(const File& model);

}  // namespace mipstream::sources

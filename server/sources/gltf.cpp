#include "server/sources/gltf.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <map>
#include <nlohmann/json.hpp>

#include "common/container/hash.h"

namespace mipstream::sources {
namespace {

using Json = nlohmann::json;

// Together these bound the memory of the parsed tree.
constexpr uint64_t kMaxJsonBytes = 256 << 20;
constexpr int64_t kMaxJsonValues = 4 << 20;

Error damaged(const std::string& cause) {
  return {ErrorCode::kCorrupt, "the glTF model is damaged: " + cause};
}

// What is absent, or of the wrong type, reads as null.
const Json kNull;
const Json& member(const Json& object, const char* key) {
  const auto found = object.find(key);
  return found == object.end() ? kNull : *found;
}
const Json& element(const Json& array, const Json& index) {
  const bool valid = array.is_array() && index.is_number_unsigned() && index < array.size();
  return valid ? array[index.get<size_t>()] : kNull;
}
std::optional<uint64_t> count_in(const Json& value) {
  return value.is_number_unsigned() ? std::optional(value.get<uint64_t>()) : std::nullopt;
}

struct Range {
  uint64_t offset = 0;
  uint64_t size = 0;
};

struct Chunks {
  Range json;
  std::optional<Range> binary;
};

Result<Chunks> find_chunks(const File& file) {
  MIPSTREAM_ASSIGN(const Bytes start, file.read_up_to(0, 20));
  if (!text_of(start).starts_with("glTF")) return Chunks{{0, file.size()}};
  // Magic, version, size, and the first chunk's size and type.
  const auto header = ByteReader(start).read<std::array<uint32_t, 5>>();
  if (start.size() < sizeof header || header[2] > file.size()) {
    return Error{ErrorCode::kIncomplete, "the GLB file is truncated"};
  }
  if (header[1] != 2) {
    return Error{ErrorCode::kUnsupported, "a GLB file of version " + std::to_string(header[1]) +
                                              ", which mipstream cannot read; export it as glTF 2"};
  }
  Chunks chunks{{sizeof header, header[3]}};
  const uint64_t next = sizeof header + uint64_t{header[3]};
  if (next > file.size()) return damaged("its JSON chunk runs past its end");
  MIPSTREAM_ASSIGN(const Bytes second, file.read_up_to(next, 8));
  if (second.size() == 8 && text_of(second).substr(4, 3) == "BIN") {
    chunks.binary = {next + 8, load_le<uint32_t>(second.data())};
  }
  return chunks;
}

Result<Json> parse_json(const File& file, Range range) {
  const Error too_large = {ErrorCode::kTooLarge,
                           "the model's JSON is over the limit of 256 MiB or 4 million values"};
  if (range.size > kMaxJsonBytes) return too_large;
  MIPSTREAM_ASSIGN(const Bytes text, file.read_up_to(range.offset, range.size));
  const auto opens_value = [](uint8_t letter) {
    return letter == ',' || letter == '[' || letter == '{';
  };
  if (std::count_if(text.begin(), text.end(), opens_value) > kMaxJsonValues) return too_large;
  try {
    return Json::parse(text);
  } catch (const Json::exception& failure) {
    // The rest quotes the last token, which can be megabytes of data.
    const std::string_view what = failure.what();
    return damaged(
        std::string(what.substr(0, what.find("; last read")).substr(what.find(' ') + 1, 200)));
  }
}

Result<Bytes> decode_data_uri(std::string_view uri) {
  constexpr std::string_view kMark = ";base64,";
  constexpr auto kValues = [] {
    constexpr std::string_view kDigits =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    std::array<int8_t, 256> values = {};
    values.fill(-1);
    for (size_t i = 0; i < kDigits.size(); ++i) values[kDigits[i]] = static_cast<int8_t>(i);
    return values;
  }();
  const size_t mark = uri.find(kMark);
  if (mark == std::string_view::npos) return damaged("a data URI is not in base64");
  Bytes bytes;
  bytes.reserve(uri.size() / 4 * 3);
  uint32_t bits = 0;
  int count = 0;
  for (const uint8_t letter : uri.substr(mark + kMark.size())) {
    if (letter == '=' || letter == '\n' || letter == '\r') continue;
    if (kValues[letter] < 0) return damaged("a data URI has a letter that base64 has not");
    bits = bits << 6 | kValues[letter];
    if ((count += 6) >= 8) bytes.push_back(bits >> (count -= 8));
  }
  return bytes;
}

// Exporters also write spaces, '%' and Windows' separator as they are.
Result<std::string> relative_path(std::string_view uri) {
  std::string path;
  for (size_t i = 0; i < uri.size(); ++i) {
    uint8_t letter = uri[i];
    if (uint8_t value = 0;
        letter == '%' && i + 2 < uri.size() &&
        std::from_chars(&uri[i + 1], &uri[i + 1] + 2, value, 16).ptr == &uri[i + 1] + 2) {
      letter = value;
      i += 2;
    }
    path += static_cast<char>(letter == '\\' ? '/' : letter);
  }
  if (path.empty() || path.find('\0') != std::string::npos)
    return damaged("a URI is no file's name");
  if (path[0] == '/' || uri.find(':') < uri.find_first_of("/\\")) {
    return Error{ErrorCode::kUnsupported,
                 "the model names " + std::string(uri.substr(0, 200)) +
                     ", and mipstream opens no URL or absolute path; use a relative one"};
  }
  return path;
}

class ImageFinder {
 public:
  ImageFinder(const Json& root, std::optional<Range> binary) : root_(root), binary_(binary) {}

  Result<GltfImage> find(const Json& image) {
    if (const Json& uri = member(image, "uri"); uri.is_string()) return locate(uri);
    const Json& view = element(member(root_, "bufferViews"), member(image, "bufferView"));
    const Json& buffer = element(member(root_, "buffers"), member(view, "buffer"));
    const uint64_t offset = count_in(member(view, "byteOffset")).value_or(0);
    const std::optional<uint64_t> size = count_in(member(view, "byteLength"));
    if (!buffer.is_object() || !size) return damaged("an image has no URI and no buffer view");

    GltfImage found;
    uint64_t room = UINT64_MAX;
    if (const Json& uri = member(buffer, "uri"); uri.is_string()) {
      MIPSTREAM_ASSIGN(found, locate(uri));
      if (found.part.bytes) room = found.part.bytes->size();
    } else if (binary_) {
      found.part.offset = binary_->offset;
      room = binary_->size;
    } else {
      return damaged("an image's buffer has no URI, and there is no binary chunk");
    }
    if (offset > room || *size > room - offset) return damaged("an image runs past its buffer");
    found.part.offset += offset;
    found.part.size = size;
    return found;
  }

 private:
  // Many images can share one buffer, which is then decoded once.
  const Result<GltfImage>& locate(const Json& uri) {
    const auto known = located_.find(&uri);
    if (known != located_.end()) return known->second;
    return located_.emplace(&uri, read_uri(uri.get_ref<const std::string&>())).first->second;
  }

  static Result<GltfImage> read_uri(std::string_view uri) {
    GltfImage image;
    if (uri.starts_with("data:")) {
      MIPSTREAM_ASSIGN(Bytes bytes, decode_data_uri(uri));
      image.part.bytes = std::make_shared<const Bytes>(std::move(bytes));
    } else {
      MIPSTREAM_ASSIGN(image.path, relative_path(uri));
    }
    return image;
  }

  const Json& root_;
  std::optional<Range> binary_;
  std::map<const Json*, Result<GltfImage>> located_;
};

// The extensions name their slots alike, so this serves those yet to come too.
Role role_of_slot(std::string_view slot) {
  if (slot == "normalTexture" || slot.ends_with("NormalTexture")) return Role::kNormal;
  if (slot == "occlusionTexture") return Role::kMask;
  const bool color = slot.ends_with("ColorTexture") || slot == "emissiveTexture" ||
                     slot == "diffuseTexture" || slot == "specularGlossinessTexture";
  return color ? Role::kColor : Role::kData;
}

Wrap wrap_of(const Json& mode) {
  constexpr int kClampToEdge = 33071;
  constexpr int kMirroredRepeat = 33648;
  return mode == kClampToEdge      ? Wrap::kClamp
         : mode == kMirroredRepeat ? Wrap::kMirror
                                   : Wrap::kRepeat;
}

// The object, and each extension of it.
std::vector<const Json*> with_extensions(const Json& object) {
  std::vector<const Json*> all = {&object};
  for (const Json& extension : member(object, "extensions")) all.push_back(&extension);
  return all;
}

// Colour wins, since only it is sRGB. Other roles that disagree make data, which keeps everything.
void merge_use(std::optional<MaterialUse>& known, const MaterialUse& use) {
  if (!known || (use.role == Role::kColor && known->role != Role::kColor)) {
    known = use;
  } else if (known->role != Role::kColor && known->role != Role::kData && known->role != use.role) {
    known->role = Role::kData;
    known->slot = use.role == Role::kData ? use.slot : known->slot + " and " + use.slot;
  }
}

void note_use(const Json& root, const Json& material, const std::string& slot,
              const Json& reference, std::vector<Result<GltfImage>>& images) {
  const Json& texture = element(member(root, "textures"), member(reference, "index"));
  const Json& sampler = element(member(root, "samplers"), member(texture, "sampler"));
  MaterialUse use = {role_of_slot(slot), wrap_of(member(sampler, "wrapS")),
                     wrap_of(member(sampler, "wrapT")), std::nullopt, slot};
  if ((slot == "baseColorTexture" || slot == "diffuseTexture") &&
      member(material, "alphaMode") == "MASK") {
    const Json& stated = member(material, "alphaCutoff");
    const double cutoff = stated.is_number() ? stated.get<double>() : 0.5;
    if (cutoff > 0 && cutoff < 1) use.alpha_cutoff = static_cast<float>(cutoff);
  }
  // An extension gives the same texture as WebP, AVIF, DDS or KTX2.
  for (const Json* variant : with_extensions(texture)) {
    const uint64_t index = count_in(member(*variant, "source")).value_or(images.size());
    if (index < images.size() && images[index].ok()) merge_use(images[index]->part.material, use);
  }
}

void note_materials(const Json& root, std::vector<Result<GltfImage>>& images) {
  for (const Json& material : member(root, "materials")) {
    std::vector<const Json*> groups = with_extensions(material);
    groups.insert(groups.begin(), &member(material, "pbrMetallicRoughness"));
    for (const Json* group : groups) {
      for (const auto& slot : group->items()) {
        if (slot.key().ends_with("Texture"))
          note_use(root, material, slot.key(), slot.value(), images);
      }
    }
  }
}

}  // namespace

Result<std::vector<Result<GltfImage>>> find_gltf_images(const File& model) {
  MIPSTREAM_ASSIGN(const Chunks chunks, find_chunks(model));
  MIPSTREAM_ASSIGN(const Json root, parse_json(model, chunks.json));
  const Json& version = member(member(root, "asset"), "version");
  if (!version.is_string() || !version.get_ref<const std::string&>().starts_with("2.")) {
    return Error{ErrorCode::kUnsupported,
                 "JSON whose asset.version is not 2.x; export the model as glTF 2"};
  }
  ImageFinder finder(root, chunks.binary);
  std::vector<Result<GltfImage>> images;
  for (const Json& image : member(root, "images")) {
    images.push_back(finder.find(image));
    if (images.back().ok()) images.back()->part.index = images.size() - 1;
  }
  note_materials(root, images);
  return images;
}

}  // namespace mipstream::sources

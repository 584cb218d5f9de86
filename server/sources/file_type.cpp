#include "server/sources/file_type.h"

#include <algorithm>
#include <array>

#include "common/container/file.h"
#include "common/container/hash.h"
#include "common/files/parse/stored_texture.h"

namespace mipstream::sources {
namespace {

using namespace std::string_view_literals;

template <typename Meaning>
struct Signature {
  size_t offset;
  std::string_view bytes;
  Meaning meaning;

  bool matches(std::string_view start) const {
    return start.substr(std::min(offset, start.size())).starts_with(bytes);
  }
};

constexpr auto kSignatures = std::to_array<Signature<FileType>>({
    {0, "\x89PNG\r\n\x1A\n", FileType::kPng},
    {0, "\xFF\xD8\xFF", FileType::kJpeg},
    {8, "WEBPVP8", FileType::kWebp},
    {0, "II*\0"sv, FileType::kTiff},
    {0, "MM\0*"sv, FileType::kTiff},
    {0, "II+\0"sv, FileType::kTiff},
    {0, "MM\0+"sv, FileType::kTiff},
    {0, "v/1\x01", FileType::kExr},
    {0, "#?RADIANCE", FileType::kRadiance},
    {0, "#?RGBE", FileType::kRadiance},
    {0, "DDS ", FileType::kDds},
    {0, "\xABKTX 20\xBB\r\n\x1A\n", FileType::kKtx2},
    {0, "\x13\xAB\xA1\x5C", FileType::kAstc},
    {0, "PVR\x03", FileType::kPvr},
    {0, "glTF", FileType::kGltf},
});

constexpr auto kRefusals = std::to_array<Signature<std::string_view>>({
    {0, "sB\x13\0"sv,
     "a Basis Universal file, which mipstream cannot read; encode the original image"},
    {0, "\xABKTX 11", "a KTX 1 file, which mipstream cannot read; convert it with `ktx2ktx2`"},
    {44, "PVR!",
     "a legacy (version 2) PVR file, which mipstream cannot read; save it as version 3"},
    {0, "\x03RVP", "a big-endian PVR file, which mipstream cannot read; save it as little-endian"},
    {0, "8BPS", "a Photoshop file, which mipstream cannot read; export it as PNG or TIFF"},
    {0, "GIF8", "a GIF file, which mipstream cannot read; export it as PNG"},
    {4, "ftyphei", "a HEIC file, which mipstream cannot read; export it as AVIF or PNG"},
    {1, "PNG", "a PNG file with a damaged signature, as after a transfer in text mode"},
    {0, "\xFF\xFE{\0"sv, "JSON in UTF-16; a glTF model must be saved as UTF-8"},
    {0, "\xFE\xFF\0{"sv, "JSON in UTF-16; a glTF model must be saved as UTF-8"},
});

// The brands are in the first box.
bool is_avif(std::string_view start) {
  if (start.size() < 12 || start.substr(4, 4) != "ftyp") return false;
  const std::string_view box = start.substr(0, static_cast<uint8_t>(start[3]));
  return box.find("avif") != std::string_view::npos || box.find("avis") != std::string_view::npos;
}

// Two letters prove little, so the size of the second header counts too.
bool is_bmp(std::string_view start) {
  constexpr std::array<uint32_t, 7> kSizes = {12, 40, 52, 56, 64, 108, 124};
  return start.starts_with("BM") && start.size() >= 18 &&
         std::count(kSizes.begin(), kSizes.end(), load_le<uint32_t>(&start[14])) != 0;
}

// Keys come in any order, and embedded data can push most of them far back.
Result<bool> is_gltf_json(const File& file, std::string_view start) {
  const size_t first = start.find_first_not_of("\xEF\xBB\xBF \t\r\n");
  if (first == std::string_view::npos || start[first] != '{') return false;
  MIPSTREAM_ASSIGN(const Bytes bytes, file.read_up_to(0, 64 << 10));
  constexpr std::array kKeys = {"\"asset\""sv,          "\"accessors\""sv, "\"bufferViews\""sv,
                                "\"extensionsUsed\""sv, "\"buffers\""sv,   "\"data:image/"sv};
  return std::any_of(kKeys.begin(), kKeys.end(), [&](std::string_view key) {
    return text_of(bytes).find(key) != std::string_view::npos;
  });
}

}  // namespace

std::string_view type_name(FileType type) {
  constexpr std::array kNames = {"png"sv,  "jpeg"sv, "webp"sv, "avif"sv,     "tiff"sv,
                                 "tga"sv,  "bmp"sv,  "exr"sv,  "radiance"sv, "dds"sv,
                                 "ktx2"sv, "astc"sv, "pvr"sv,  "gltf"sv,     "mstx"sv};
  return kNames.at(static_cast<size_t>(type));
}

Result<FileType> type_of(const File& file) {
  MIPSTREAM_ASSIGN(const Bytes start, file.read_up_to(0, 256));
  const std::string_view text = text_of(start);
  for (const auto& signature : kSignatures) {
    if (signature.matches(text)) return signature.meaning;
  }
  if (container::has_magic(start)) return FileType::kMstx;
  if (is_avif(text)) return FileType::kAvif;
  if (is_bmp(text)) return FileType::kBmp;
  if (looks_like_tga(start)) return FileType::kTga;
  MIPSTREAM_ASSIGN(const bool gltf, is_gltf_json(file, text));
  if (gltf) return FileType::kGltf;

  for (const auto& refusal : kRefusals) {
    if (refusal.matches(text)) return Error{ErrorCode::kUnsupported, std::string(refusal.meaning)};
  }
  if (text.starts_with("version https://git-lfs")) {
    return Error{ErrorCode::kUnsupported, "a Git LFS pointer, not an image; run `git lfs pull`"};
  }
  return Error{ErrorCode::kUnsupported,
               text.empty() ? "the file is empty"
                            : "not a PNG, JPEG, WebP, AVIF, TIFF, TGA, BMP, EXR, Radiance, DDS, "
                              "KTX2, ASTC or PVR image, nor a glTF model"};
}

bool is_model(const File& file) {
  const Result<FileType> type = type_of(file);
  return type.ok() && *type == FileType::kGltf;
}

bool may_hold_blocks(FileType type) {
  return type == FileType::kDds || type == FileType::kKtx2 || type == FileType::kPvr ||
         type == FileType::kAstc;
}

Error unreadable(FileType type, const std::string& cause) {
  return {ErrorCode::kCorrupt,
          "the " + std::string(type_name(type)) + " file is damaged or truncated (" + cause + ")"};
}

}  // namespace mipstream::sources

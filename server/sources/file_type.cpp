#include "server/sources/file_type.h"

#include <array>

#include "common/container/file.h"
#include "common/container/hash.h"
#include "common/files/dds.h"

namespace mipstream::sources {

using namespace std::string_view_literals;

std::string_view type_name(FileType type) {
  constexpr std::array kNames = {"png"sv, "jpeg"sv, "webp"sv, "tiff"sv, "dds"sv, "mstx"sv};
  return kNames.at(static_cast<size_t>(type));
}

Result<FileType> type_of(const File& file) {
  MIPSTREAM_ASSIGN(const Bytes start, file.read_up_to(0, 12));
  const std::string_view text = text_of(start);
  if (text.starts_with("\x89PNG\r\n\x1A\n")) return FileType::kPng;
  if (text.starts_with("\xFF\xD8\xFF")) return FileType::kJpeg;
  if (text.starts_with("RIFF") && text.size() == 12 && text.ends_with("WEBP")) {
    return FileType::kWebp;
  }
  for (const std::string_view magic : {"II*\0"sv, "MM\0*"sv, "II+\0"sv, "MM\0+"sv}) {
    if (text.starts_with(magic)) return FileType::kTiff;
  }
  if (is_dds(start)) return FileType::kDds;
  if (container::has_magic(start)) return FileType::kMstx;
  return Error{ErrorCode::kUnsupported,
               text.empty() ? "the file is empty" : "not a PNG, JPEG, WebP, TIFF or DDS image"};
}

}  // namespace mipstream::sources

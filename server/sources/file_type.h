// What a file is, by its content and never by its name.
#pragma once

#include <string_view>

#include "server/sources/file.h"

namespace mipstream::sources {

enum class FileType : uint8_t { kPng, kJpeg, kWebp, kTiff, kDds, kMstx };

std::string_view type_name(FileType type);
// kUnsupported for anything else.
Result<FileType> type_of(const File& file);

}  // namespace mipstream::sources

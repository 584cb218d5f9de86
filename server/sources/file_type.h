// What a file is, by its content and never by its name.
#pragma once

#include <string_view>

#include "server/sources/file.h"

namespace mipstream::sources {

enum class FileType : uint8_t {
  kPng,
  kJpeg,
  kWebp,
  kAvif,
  kTiff,
  kTga,
  kBmp,
  kExr,
  kRadiance,
  kDds,
  kKtx2,
  kAstc,
  kPvr,
  kGltf,  // or GLB
  kMstx,
};

std::string_view type_name(FileType type);
// kUnsupported for anything else, by name where that is known.
Result<FileType> type_of(const File& file);

bool is_model(const File& file);
// Whether files of the type can have blocks for SourceInfo::blocks.
bool may_hold_blocks(FileType type);

// For a decoder's complaint.
Error unreadable(FileType type, const std::string& cause);

}  // namespace mipstream::sources

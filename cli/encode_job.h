// One source to one .mstx file: what `encode` does for a file, and for each file of a folder.
#pragma once

#include <filesystem>

#include "server/transcode/encode.h"

namespace mipstream::cli {

struct EncodeRequest {
  transcode::EncodeOptions options;
  transcode::Meaning meaning;  // as the flags state it
  std::vector<transcode::Rule> rules;
  bool skip_current = false;
};

struct EncodeJob {
  std::filesystem::path input;
  std::filesystem::path output;
  std::string name;  // what rules are matched against
};

// Gives a line that describes the output, or none if it was current already. Errors name the file.
Result<std::optional<std::string>> encode_file(const EncodeJob& job, const EncodeRequest& request);

// Encodes every texture below `input` to the same place below `output`, with ".mstx" added to its
// name. It goes on past failures, and its error then lists them all.
Status encode_folder(const std::filesystem::path& input, const std::filesystem::path& output,
                     EncodeRequest request);

}  // namespace mipstream::cli

// Runs a basisu program that the user supplies.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "common/core/image.h"
#include "common/core/result.h"

namespace mipstream::bench {

// Level 0 as the file stores it, in the depth that it has. Errors name the file.
Result<Image> read_stored(const std::filesystem::path& path);

class Basis {
 public:
  // Files that an earlier run left in `folder` are used again if they are of the same texels.
  static Result<Basis> prepare(std::filesystem::path program, std::filesystem::path folder,
                               ImageView source);

  // `setting` is flags, parted by spaces. Gives the KTX2 file, which holds all mips.
  Result<std::filesystem::path> encode(const std::string& setting) const;
  // Level 0, after transcoding to RGBA32, BC4, BC5, BC6H or BC7.
  Result<Image> transcode(const std::filesystem::path& ktx2, const std::string& format) const;

 private:
  Status make(const std::filesystem::path& output, std::vector<std::string> words) const;

  std::filesystem::path program_;
  std::filesystem::path folder_;
  std::filesystem::path source_;
};

}  // namespace mipstream::bench

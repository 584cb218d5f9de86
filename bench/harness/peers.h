// Rival codecs' measured sizes and errors, from the .tsv files of a folder.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "common/core/result.h"

namespace mipstream::bench {

struct PeerRow {
  std::string image;  // a file name, with no folder
  std::string codec;
  std::string setting;
  double bits = 0;  // of the whole file, a texel of level 0
  double psnr = 0;
  double ssimulacra = 0;
};

// No rows if there is no such folder. Each file starts with a line that names its columns, among
// them image, codec, setting, bpp, psnr and ssimulacra.
Result<std::vector<PeerRow>> read_peers(const std::filesystem::path& folder);

}  // namespace mipstream::bench

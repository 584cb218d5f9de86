// The perceptual error that the peers' tables use, from libjxl's own program.
#pragma once

#include <filesystem>

#include "common/core/image.h"
#include "common/core/result.h"

namespace mipstream::bench {

class Ssimulacra {
 public:
  Ssimulacra() = default;
  Ssimulacra(const Ssimulacra&) = delete;
  Ssimulacra& operator=(const Ssimulacra&) = delete;
  ~Ssimulacra();

  static bool is_installed();
  // Of the RGB of two RGBA8 images; lower is better. NaN if the program is not installed.
  Result<double> score(ImageView original, ImageView decoded);

 private:
  std::filesystem::path folder_;
};

}  // namespace mipstream::bench

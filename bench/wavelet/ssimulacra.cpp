#include "bench/wavelet/ssimulacra.h"

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <fstream>

namespace mipstream::bench {
namespace {

void write_ppm(const std::filesystem::path& path, ImageView image) {
  std::string bytes =
      "P6\n" + std::to_string(image.width) + " " + std::to_string(image.height) + "\n255\n";
  for (uint32_t y = 0; y < image.height; ++y) {
    for (size_t x = 0; x < image.width; ++x)
      bytes.append(image.row(y) + 4 * x, image.row(y) + 4 * x + 3);
  }
  std::ofstream(path, std::ios::binary) << bytes;
}

}  // namespace

Ssimulacra::~Ssimulacra() {
  if (std::error_code ignored; !folder_.empty()) std::filesystem::remove_all(folder_, ignored);
}

bool Ssimulacra::is_installed() {
  static const bool installed = std::system("command -v ssimulacra_main >/dev/null") == 0;
  return installed;
}

Result<double> Ssimulacra::score(ImageView original, ImageView decoded) {
  if (!is_installed()) return double{NAN};
  if (folder_.empty()) {
    // Not under TMPDIR: the path goes through a shell, so it must be ours alone.
    std::string name = "/tmp/mipstream-bench-XXXXXX";
    if (mkdtemp(name.data()) == nullptr)
      return Error{ErrorCode::kIo, "/tmp: cannot make a folder there"};
    folder_ = name;
  }
  write_ppm(folder_ / "a.ppm", original);
  write_ppm(folder_ / "b.ppm", decoded);
  FILE* output = popen(
      ("cd " + folder_.string() + " && ssimulacra_main a.ppm b.ppm 2>/dev/null").c_str(), "r");
  double value = 0;
  const bool read = output != nullptr && std::fscanf(output, "%lf", &value) == 1;
  if (output == nullptr || pclose(output) != 0 || !read)
    return Error{ErrorCode::kIo, "ssimulacra_main gave no score"};
  return value;
}

}  // namespace mipstream::bench

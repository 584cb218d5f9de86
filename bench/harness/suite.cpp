#include "bench/harness/suite.h"

namespace mipstream::bench {
namespace {

std::map<std::string, Suite>& registry() {
  static std::map<std::string, Suite> all;
  return all;
}

}  // namespace

Result<std::vector<std::filesystem::path>> Arguments::files_or(
    const std::vector<std::string>& in_corpus) const {
  if (!files.empty()) return files;
  if (std::error_code ignored; !std::filesystem::is_directory(corpus, ignored)) {
    return Error{ErrorCode::kNotFound,
                 corpus.string() + ": no corpus there; name some images, or pass --corpus"};
  }
  std::vector<std::filesystem::path> paths;
  paths.reserve(in_corpus.size());
  for (const std::string& name : in_corpus) paths.push_back(corpus / name);
  return paths;
}

bool register_suite(Suite suite) {
  std::string name = suite.name;
  return registry().emplace(std::move(name), std::move(suite)).second;
}

const std::map<std::string, Suite>& suites() { return registry(); }

std::vector<std::string> odd_kodak_images() {
  std::vector<std::string> names;
  for (int number = 1; number < 24; number += 2) {
    names.push_back((number < 10 ? "kodak/kodim0" : "kodak/kodim") + std::to_string(number) +
                    ".png");
  }
  return names;
}

std::vector<std::string> peer_textures() {
  return {"game/albedo_ground_leaves.png", "maps/aerial/2.1.02.tiff", "maps/aerial/2.2.20.tiff"};
}

}  // namespace mipstream::bench

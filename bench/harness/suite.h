// How a suite joins mipstream-bench, and what it is given.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "bench/harness/report.h"
#include "common/core/result.h"

namespace mipstream::bench {

struct Arguments {
  // The value of --name, or the default that the suite declared.
  const std::string& option(const std::string& name) const { return options.at(name); }
  // The files given, or else these from the corpus; an error if there are neither.
  Result<std::vector<std::filesystem::path>> files_or(
      const std::vector<std::string>& in_corpus) const;

  std::vector<std::filesystem::path> files;
  std::filesystem::path corpus;  // --corpus, MIPSTREAM_CORPUS or ../shared/data
  std::filesystem::path peers;   // --peers, or `peers` beside the corpus
  std::map<std::string, std::string> options;
};

struct SuiteOption {
  std::string name;  // without the dashes; it takes a value
  std::string default_value;
  std::string help;
};

struct Suite {
  std::string name;
  std::string summary;
  std::vector<SuiteOption> options;
  // Fails if an output that it timed is wrong. A missed target is a figure, not a failure.
  Status (*run)(const Arguments& arguments, Report& report);
};

// For a static initialiser in the suite's own file.
bool register_suite(Suite suite);
const std::map<std::string, Suite>& suites();

// Corpus paths of the images that no table or setting was tuned on.
std::vector<std::string> odd_kodak_images();
std::vector<std::string> peer_textures();

}  // namespace mipstream::bench

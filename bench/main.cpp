// mipstream-bench: runs one suite and prints its report.
#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <iostream>

#include "bench/harness/suite.h"
#include "common/core/simd.h"

namespace mipstream::bench {
namespace {

void print_help(std::ostream& out) {
  out << "usage: mipstream-bench SUITE [--json] [--corpus DIR] [--peers DIR] [FILE...]\n\n"
         "With no files, a suite takes its images from the corpus: --corpus, MIPSTREAM_CORPUS or\n"
         "../shared/data. Rivals' figures come from --peers, or from `peers` beside the corpus.\n\n"
         "suites:\n";
  for (const auto& [name, suite] : suites()) {
    out << "  " << name << ": " << suite.summary << "\n";
    for (const SuiteOption& option : suite.options) {
      out << "      --" << option.name << " VALUE  " << option.help
          << (option.default_value.empty() ? "" : " (" + option.default_value + ")") << "\n";
    }
  }
  out << "\nexample: mipstream-bench speed photo.png\n";
}

int usage_error(const std::string& cause) {
  std::cerr << "mipstream-bench: " << cause << "\n\n";
  print_help(std::cerr);
  return 2;
}

std::string cpu_name() {
  std::ifstream info("/proc/cpuinfo");
  for (std::string line; std::getline(info, line);) {
    if (line.starts_with("model name")) return line.substr(line.find(':') + 2);
  }
  return "unknown";
}

int run(const std::vector<std::string>& words) {
  if (std::ranges::count(words, "--help") + std::ranges::count(words, "-h") > 0) {
    print_help(std::cout);
    return 0;
  }
  if (words.empty()) return usage_error("name a suite");
  const auto found = suites().find(words[0]);
  if (found == suites().end()) return usage_error("there is no suite '" + words[0] + "'");

  const char* corpus = std::getenv("MIPSTREAM_CORPUS");
  Arguments arguments;
  arguments.options = {{"corpus", corpus == nullptr ? "../shared/data" : corpus}, {"peers", ""}};
  for (const SuiteOption& option : found->second.options)
    arguments.options[option.name] = option.default_value;
  bool json = false;
  for (size_t index = 1; index < words.size(); ++index) {
    const std::string& word = words[index];
    if (word == "--json") {
      json = true;
    } else if (!word.starts_with("--")) {
      arguments.files.emplace_back(word);
    } else if (!arguments.options.contains(word.substr(2))) {
      return usage_error("there is no option " + word);
    } else if (++index == words.size()) {
      return usage_error(word + " needs a value");
    } else {
      arguments.options[word.substr(2)] = words[index];
    }
  }
  arguments.corpus = arguments.option("corpus");
  arguments.peers = arguments.option("peers");
  if (arguments.peers.empty()) arguments.peers = arguments.corpus / ".." / "peers";

  Report report;
  Status status = select_simd_target_from_environment();
  report.note("suite", words[0]);
  report.note("cpu", cpu_name());
  report.note("simd", current_simd_target());
  if (status.ok()) status = found->second.run(arguments, report);
  if (!status.ok()) {
    std::cerr << "mipstream-bench: " << status.error().message << "\n";
    return 1;
  }
  std::cout << (json ? report.json() : report.markdown());
  return 0;
}

}  // namespace
}  // namespace mipstream::bench

int main(int argc, char** argv) {
  try {
    return mipstream::bench::run({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::cerr << "mipstream-bench: " << error.what() << "\n";
    return 1;
  }
}

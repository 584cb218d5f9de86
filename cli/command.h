// A subcommand of `mipstream`. Each lives in a file of its own, and registers itself there:
//
//   const bool kRegistered = register_command<InfoCommand>();
//
// Only main.cpp sees the argument parser, which is slow to compile.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "common/core/result.h"

namespace mipstream::cli {

struct Argument {
  // A bool is a flag. What the variable holds beforehand is the default.
  using Target = std::variant<bool*, std::string*, int*, unsigned*, double*, std::optional<int>*,
                              std::optional<double>*>;
  struct Range {
    double least;
    double most;
  };

  std::string name;  // "--level", or "IN" for a required positional argument
  Target target;
  std::string help;
  std::string value_name;             // such as "N", in --help
  std::optional<Range> range;         // for numbers
  std::vector<std::string> choices;   // for strings
  std::vector<std::string> excludes;  // names of earlier arguments that cannot go with this one
};

struct Usage {
  std::string name;
  std::string summary;
  std::vector<Argument> arguments;
  std::vector<std::string> examples;  // whole command lines
};

class Command {
 public:
  virtual ~Command() = default;
  // The arguments point into the command, and are filled before check() and run().
  virtual Usage usage() = 0;
  // An error here is bad usage, and exit status 2.
  virtual Status check() { return {}; }
  // An error here is exit status 1. Its message names the file and the cause.
  virtual Status run() = 0;
};

std::vector<std::unique_ptr<Command>>& registered_commands();

template <typename T>
bool register_command() {
  registered_commands().push_back(std::make_unique<T>());
  return true;
}

// Arguments that several commands share.
Argument threads_argument(unsigned* threads);
Argument effort_argument(int* effort);

}  // namespace mipstream::cli

#include "cli/command.h"

namespace mipstream::cli {

std::vector<std::unique_ptr<Command>>& registered_commands() {
  static std::vector<std::unique_ptr<Command>> commands;
  return commands;
}

Argument threads_argument(unsigned* threads) {
  return {"--threads", threads, "Threads to use; 0 is one for each core", "N", {{0, 1024}}};
}

Argument effort_argument(int* effort) {
  return {"--effort", effort, "Higher is slower and better", "N", {{0, 9}}};
}

}  // namespace mipstream::cli

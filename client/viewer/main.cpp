#include <cstdio>
#include <new>

#include "client/viewer/viewer.h"

namespace mipstream::viewer {
namespace {

enum ExitStatus { kSuccess = 0, kFailure = 1, kBadUsage = 2 };

bool run(const Options& options) {
  switch (options.action) {
    case Options::Action::kHelp:
      std::fputs(help_text(), stdout);
      break;
    case Options::Action::kVersion:
      std::printf("mipstream-view %s\n", mipstream_version());
      break;
    case Options::Action::kView:
      if (!(options.screenshot ? take_screenshot(options) : run_in_window(options))) return false;
  }
  if (std::fflush(stdout) != 0) throw std::runtime_error("cannot write to standard output");
  return Gpu::validation_messages() == 0;
}

}  // namespace
}  // namespace mipstream::viewer

int main(int argc, char** argv) {
  using namespace mipstream::viewer;
  try {
    return run(parse_options({argv + 1, argv + argc})) ? kSuccess : kFailure;
  } catch (const UsageError& error) {
    report(std::string(error.what()) + "\nTry `mipstream-view --help`.");
    return kBadUsage;
  } catch (const std::bad_alloc&) {
    report("out of memory");
  } catch (const std::exception& error) {
    report(error.what());
  }
  return kFailure;
}

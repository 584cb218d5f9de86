#pragma once

#include <chrono>
#include <mutex>
#include <string>

namespace mipstream::cli {

// A bar on standard error. It draws only on a terminal, only once the work has proved long, and
// leaves no trace.
class ProgressBar {
 public:
  explicit ProgressBar(std::string label);
  ~ProgressBar();

  // From 0 to 1. Any thread may call it, as often as it likes.
  void update(double fraction);

 private:
  std::string label_;
  bool terminal_;
  std::mutex mutex_;
  std::chrono::steady_clock::time_point next_draw_;
  bool drawn_ = false;
};

}  // namespace mipstream::cli

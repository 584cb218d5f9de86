#include "bench/stream/player.h"

#include <chrono>

namespace mipstream::bench {

double FrameClock::seconds() const { return now() - start_; }

Status FrameClock::wait_for_frame() {
  constexpr double kPatienceSeconds = 900;
  next_ = std::max(next_ + kFrameSeconds, now());
  std::this_thread::sleep_for(std::chrono::duration<double>(next_ - now()));
  if (seconds() < kPatienceSeconds) return {};
  return Error{ErrorCode::kUnavailable, "the view did not settle in 15 minutes"};
}

}  // namespace mipstream::bench

// A viewer's side of a link: ours, or a baseline.
#pragma once

#include <optional>

#include "bench/stream/field.h"
#include "bench/stream/shaped_link.h"
#include "common/core/result.h"

namespace mipstream::bench {

class Player {
 public:
  virtual ~Player() = default;

  // One frame's work.
  virtual Status show(const Frame& frame) = 0;
  // The finest level that the texture shows, if it has a picture.
  virtual std::optional<uint32_t> level(uint32_t texture) const = 0;
  // Whether nothing is under way for the last frame.
  virtual bool settled() const = 0;
  virtual uint64_t bytes_received() const = 0;
};

// Holds a loop to 60 frames a second.
class FrameClock {
 public:
  double seconds() const;
  // Fails once the loop has run so long that what it waits for will not happen.
  Status wait_for_frame();

 private:
  double start_ = now();
  double next_ = start_;
};

}  // namespace mipstream::bench

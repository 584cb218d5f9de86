// Stands between the client and a driver: counts device memory, and can stall or lose the device.
#pragma once

#include <mipstream/vulkan.h>

namespace mipstream::test {

struct Spy {
  uint64_t allocated_bytes = 0;
  uint64_t peak_bytes = 0;
  uint32_t allocations = 0;  // held now
  uint32_t waits = 0;        // calls that can block
  // Fences read as unfinished.
  bool stalled = false;
  bool lost = false;
  // Further allocations succeed this many times.
  uint64_t allocations_left = UINT64_MAX;
};

// Resets the spy, of which a process has one, and routes the device's calls through it.
Spy& spy_on(mipstream_vulkan_device& device);

}  // namespace mipstream::test

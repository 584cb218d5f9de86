// What an image file says of its texels.
#pragma once

#include <cstdint>

namespace mipstream {

// The channels that a file stores, and how they fill RGBA.
enum class Channels : uint8_t {
  kGray,       // (v, v, v, opaque): any one channel, BC4 and R8 included
  kGrayAlpha,  // (v, v, v, a)
  kRedGreen,   // (r, g, 0, opaque)
  kRgb,
  kRgba,  // which may yet be opaque throughout
};

// Only GPU texture files and floating-point images state one.
enum class ColorSpace : uint8_t { kUnstated, kSrgb, kLinear };

}  // namespace mipstream

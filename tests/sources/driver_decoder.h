// A software Vulkan driver, as a decoder of texel formats that we did not write.
#pragma once

#include <vector>

#include "tests/vulkan/drivers.h"

namespace mipstream::test {

class DriverDecoder {
 public:
  explicit DriverDecoder(Driver driver) : device_(open_driver(driver)) {}

  bool can_decode(uint32_t vulkan_format) const;
  // Four floats for each texel, as a shader would sample them.
  std::vector<float> decode(uint32_t vulkan_format, uint32_t width, uint32_t height,
                            ByteSpan stored) const;

 private:
  std::unique_ptr<vulkan::HeadlessDevice> device_;
};

}  // namespace mipstream::test

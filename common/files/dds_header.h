// The DDS headers as they lie in a file, shared by the reader and the writer.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace mipstream::dds {

constexpr uint32_t four_cc(std::string_view code) {
  return code[0] | code[1] << 8 | code[2] << 16 | code[3] << 24;
}

inline constexpr uint32_t kMagic = four_cc("DDS ");
inline constexpr uint32_t kHasFourCc = 0x4;  // in pixel_flags
inline constexpr uint32_t kTexture2d = 3;

struct Header {
  uint32_t size = 124;
  uint32_t flags = 0;
  uint32_t height = 0;
  uint32_t width = 0;
  uint32_t pitch_or_size = 0;
  uint32_t depth = 0;
  uint32_t levels = 0;
  std::array<uint32_t, 11> reserved = {};
  uint32_t pixel_size = 32;
  uint32_t pixel_flags = 0;
  uint32_t code = 0;
  uint32_t bits_per_texel = 0;
  std::array<uint32_t, 4> masks = {};
  uint32_t caps = 0;
  uint32_t caps2 = 0;
  std::array<uint32_t, 3> unused = {};
};
static_assert(sizeof(Header) == Header{}.size);

// Follows the header when its code is DX10.
struct Extension {
  uint32_t dxgi_format = 0;
  uint32_t dimension = kTexture2d;
  uint32_t flags = 0;
  uint32_t array_size = 1;
  uint32_t alpha_mode = 0;
};

}  // namespace mipstream::dds

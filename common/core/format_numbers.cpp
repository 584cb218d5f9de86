#include "common/core/format_numbers.h"

#include <array>

namespace mipstream {
namespace {

struct Variants {
  uint32_t linear = 0;
  uint32_t srgb = 0;

  uint32_t pick(bool wants_srgb) const { return wants_srgb && srgb != 0 ? srgb : linear; }
};

struct Numbers {
  Variants vulkan;
  Variants opengl;
  Variants dxgi;
};

// In the order of the enum.
constexpr auto kNumbers = std::to_array<Numbers>({
    {{37, 43}, {0x8058, 0x8C43}, {28, 29}},      // RGBA8
    {{133, 134}, {0x83F1, 0x8C4D}, {71, 72}},    // BC1, whose blocks may hold clear texels
    {{137, 138}, {0x83F3, 0x8C4F}, {77, 78}},    // BC3
    {{139}, {0x8DBB}, {80}},                     // BC4
    {{141}, {0x8DBD}, {83}},                     // BC5
    {{145, 146}, {0x8E8C, 0x8E8D}, {98, 99}},    // BC7
    {{147, 148}, {0x9274, 0x9275}, {}},          // ETC1
    {{70}, {0x822A}, {56}},                      // R16
    {{91}, {0x805B}, {11}},                      // RGBA16
    {{97}, {0x881A}, {10}},                      // RGBA16F
    {{143}, {0x8E8F}, {95}},                     // BC6H
    {{147, 148}, {0x9274, 0x9275}, {}},          // ETC2
    {{151, 152}, {0x9278, 0x9279}, {}},          // ETC2 with alpha
    {{153}, {0x9270}, {}},                       // EAC R11
    {{155}, {0x9272}, {}},                       // EAC RG11
    {{157, 158}, {0x93B0, 0x93D0}, {134, 135}},  // ASTC
});

const Numbers& numbers_of(Format format) { return kNumbers.at(static_cast<size_t>(format)); }

}  // namespace

uint32_t vulkan_format_number(Format format, bool srgb) {
  return numbers_of(format).vulkan.pick(srgb);
}
uint32_t opengl_format_number(Format format, bool srgb) {
  return numbers_of(format).opengl.pick(srgb);
}
uint32_t dxgi_format_number(Format format, bool srgb) { return numbers_of(format).dxgi.pick(srgb); }

}  // namespace mipstream

#include "common/core/format.h"

#include <array>

namespace mipstream {
namespace {

// In the order of the enum.
constexpr auto kFormats = std::to_array<FormatTraits>({
    {Format::kRgba8, "rgba8", 1, 1, 4, 4, true},
    {Format::kBc1, "bc1", 4, 4, 8, 3, true},
    {Format::kBc3, "bc3", 4, 4, 16, 4, true},
    {Format::kBc4, "bc4", 4, 4, 8, 1, false},
    {Format::kBc5, "bc5", 4, 4, 16, 2, false},
    {Format::kBc7, "bc7", 4, 4, 16, 4, true},
    {Format::kEtc1, "etc1", 4, 4, 8, 3, true},
    {Format::kR16, "r16", 1, 1, 2, 1, false},
    {Format::kRgba16, "rgba16", 1, 1, 8, 4, false},
    {Format::kRgba16f, "rgba16f", 1, 1, 8, 4, false},
    {Format::kBc6h, "bc6h", 4, 4, 16, 3, false},
    {Format::kEtc2, "etc2", 4, 4, 8, 3, true},
    {Format::kEtc2Rgba, "etc2-rgba", 4, 4, 16, 4, true},
    {Format::kEacR11, "eac-r11", 4, 4, 8, 1, false},
    {Format::kEacRg11, "eac-rg11", 4, 4, 16, 2, false},
    {Format::kAstc, "astc", 4, 4, 16, 4, true},
});

}  // namespace

std::span<const FormatTraits> all_formats() { return kFormats; }

const FormatTraits& traits(Format format) { return kFormats.at(static_cast<size_t>(format)); }

std::optional<Format> format_named(std::string_view name) {
  for (const FormatTraits& candidate : kFormats) {
    if (candidate.name == name) return candidate.format;
  }
  return std::nullopt;
}

}  // namespace mipstream

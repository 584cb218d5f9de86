#include "common/core/format.h"

#include <array>

namespace mipstream {
namespace {

// In the order of the enum.
constexpr auto kFormats = std::to_array<FormatTraits>({
    {Format::kRgba8, "rgba8", 1, 1, 4},
    {Format::kBc1, "bc1", 4, 4, 8},
    {Format::kBc3, "bc3", 4, 4, 16},
    {Format::kBc4, "bc4", 4, 4, 8},
    {Format::kBc5, "bc5", 4, 4, 16},
    {Format::kBc7, "bc7", 4, 4, 16},
    {Format::kEtc1, "etc1", 4, 4, 8},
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

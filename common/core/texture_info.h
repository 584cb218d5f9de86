// What a manifest says of a texture, as plain data.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "common/core/format.h"
#include "common/core/pyramid.h"

namespace mipstream {

// The numbers of these enums are stored in files.
enum class Codec : uint8_t { kWavelet = 0, kGst = 1 };
enum class Role : uint8_t { kColor = 0 };

std::string_view role_name(Role role);
std::optional<Role> role_named(std::string_view name);

struct TextureInfo {
  Extent extent;
  uint32_t levels = 0;
  uint32_t layers = 1;
  uint32_t faces = 1;
  Codec codec = Codec::kWavelet;
  Role role = Role::kColor;
  Format format = Format::kRgba8;  // what the chunks decode to
  bool srgb = true;
  bool has_alpha = false;
  bool lossless = false;
  float quality = 0;  // of a lossy stream, 1 to 100
  // With n > 0, levels n-1, 2n-1, ... hold key chunks, which bounds a tile's ancestors.
  uint32_t key_interval = 0;
  uint64_t revision = 0;
  // Coded bytes of each level. A server that has not coded a level yet gives an estimate.
  std::vector<uint64_t> level_bytes;

  Pyramid pyramid() const { return {extent, levels}; }
  bool operator==(const TextureInfo&) const = default;
};

}  // namespace mipstream

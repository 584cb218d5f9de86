// What a manifest says of a texture, as plain data.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "common/core/format.h"
#include "common/core/pyramid.h"

namespace mipstream {

// The numbers of these enums are stored in files.
enum class Codec : uint8_t { kWavelet = 0, kGst = 1 };
// What the texels mean.
enum class Role : uint8_t {
  kColor = 0,
  kNormal = 1,  // X and Y of a unit vector in R and G
  kData = 2,    // four unrelated channels
  kMask = 3,    // one channel, in R
};
// What decided the role.
enum class RoleOrigin : uint8_t {
  kDefault = 0,
  kFlag = 1,
  kPreset = 2,
  kRule = 3,
  kMaterial = 4,
  kFileName = 5,
  kSourceFormat = 6,
};
// What lies beyond an edge.
enum class Wrap : uint8_t { kClamp = 0, kRepeat = 1, kMirror = 2 };

// In the order of their enums.
inline constexpr auto kRoleNames =
    std::to_array<std::string_view>({"color", "normal", "data", "mask"});
inline constexpr auto kRoleOriginNames = std::to_array<std::string_view>(
    {"default", "flag", "preset", "rule", "material", "file-name", "source-format"});
inline constexpr auto kWrapNames = std::to_array<std::string_view>({"clamp", "repeat", "mirror"});

std::string_view role_name(Role role);
std::optional<Role> role_named(std::string_view name);
std::string_view role_origin_name(RoleOrigin origin);
// For people: "from the file's name".
std::string_view role_origin_phrase(RoleOrigin origin);
std::string_view wrap_name(Wrap wrap);
std::optional<Wrap> wrap_named(std::string_view name);

struct TextureInfo {
  Extent extent;
  uint32_t levels = 0;
  uint32_t layers = 1;
  uint32_t faces = 1;
  Codec codec = Codec::kWavelet;
  Role role = Role::kColor;
  RoleOrigin role_origin = RoleOrigin::kDefault;
  Wrap wrap_x = Wrap::kClamp;
  Wrap wrap_y = Wrap::kClamp;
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

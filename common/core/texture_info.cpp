#include "common/core/texture_info.h"

#include <array>

namespace mipstream {
namespace {

// In the order of the enum.
constexpr auto kRoleNames = std::to_array<std::string_view>({"color"});

}  // namespace

std::string_view role_name(Role role) { return kRoleNames.at(static_cast<size_t>(role)); }

std::optional<Role> role_named(std::string_view name) {
  for (size_t index = 0; index < kRoleNames.size(); ++index) {
    if (kRoleNames[index] == name) return static_cast<Role>(index);
  }
  return std::nullopt;
}

}  // namespace mipstream

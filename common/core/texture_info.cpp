#include "common/core/texture_info.h"

#include <algorithm>
#include <span>

namespace mipstream {
namespace {

constexpr auto kRoleOriginPhrases = std::to_array<std::string_view>(
    {"by default", "from --role", "from the preset", "from a rule in the config",
     "from a glTF material", "from the file's name", "from the source's format"});
static_assert(kRoleOriginPhrases.size() == kRoleOriginNames.size());

template <typename Enum>
std::optional<Enum> named(std::span<const std::string_view> names, std::string_view name) {
  const auto found = std::find(names.begin(), names.end(), name);
  if (found == names.end()) return std::nullopt;
  return static_cast<Enum>(found - names.begin());
}

}  // namespace

std::string_view role_name(Role role) { return kRoleNames.at(static_cast<size_t>(role)); }

std::optional<Role> role_named(std::string_view name) { return named<Role>(kRoleNames, name); }

std::string_view role_origin_name(RoleOrigin origin) {
  return kRoleOriginNames.at(static_cast<size_t>(origin));
}

std::string_view role_origin_phrase(RoleOrigin origin) {
  return kRoleOriginPhrases.at(static_cast<size_t>(origin));
}

std::string_view wrap_name(Wrap wrap) { return kWrapNames.at(static_cast<size_t>(wrap)); }

std::optional<Wrap> wrap_named(std::string_view name) { return named<Wrap>(kWrapNames, name); }

}  // namespace mipstream

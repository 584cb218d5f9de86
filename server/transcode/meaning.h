// What a texture's texels mean and how it is sampled, and the ways to find that out.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/core/texture_info.h"
#include "server/sources/file.h"

namespace mipstream::transcode {

// What is unset is left to a weaker source of knowledge, and at last to the defaults.
struct Meaning {
  std::optional<Role> role;
  RoleOrigin role_origin = RoleOrigin::kDefault;
  std::optional<Wrap> wrap_x;
  std::optional<Wrap> wrap_y;
  std::optional<bool> flip_y;
  // Mips keep the share of texels whose alpha, or mask, is at least this. 0 leaves them plain.
  std::optional<float> alpha_cutoff;

  void fill_from(const Meaning& weaker);
  // Equal for equal meanings, and the same on every machine.
  std::string key() const;
};

struct Rule {
  // Without a '/', it is matched against the file's name alone. '*' and '?' stay within a name,
  // "**" spans folders, and letters match in either case.
  std::string pattern;
  Meaning meaning;
};

bool matches_pattern(std::string_view pattern, std::string_view path);

// By the last word of the file's name that is not a size or a number, or else by the first.
std::optional<Role> role_from_name(std::string_view path);

// Fills in `stated` from the rules (the last first), then the material, then the file's name.
Meaning infer_meaning(Meaning stated, const std::vector<Rule>& rules,
                      const std::optional<sources::MaterialUse>& material, std::string_view path);

}  // namespace mipstream::transcode

#include "server/transcode/meaning.h"

#include <glib.h>

#include <algorithm>
#include <memory>

namespace mipstream::transcode {
namespace {

struct Custom {
  Role role;
  std::string_view anywhere;
  // Too short or too common to count at the start of a name, or as the whole of it.
  std::string_view as_suffix;
};

constexpr auto kCustoms = std::to_array<Custom>({
    {Role::kColor, " albedo basecolor diffuse emissive emission ", " color colour col diff "},
    {Role::kNormal, " normal normals normalmap normalgl normaldx nrm ", " n nor norm nml ddn "},
    {Role::kData,
     " orm metalrough metallicroughness roughnessmetallic occlusionroughnessmetallic "
     "occlusionroughmetal metallicsmoothness maskmap splatmap flowmap ",
     " rma mra mrao "},
    {Role::kMask, " mask roughness metallic metalness occlusion ao displacement heightmap sdf ",
     " rough gloss glossiness smoothness height disp bump opacity "},
});

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

// In one case, and with accents composed, which macOS does not do.
std::string folded(std::string_view text) {
  using Owned = std::unique_ptr<char, decltype(&g_free)>;
  const std::string whole(text);
  if (g_utf8_validate(whole.c_str(), -1, nullptr) == FALSE) {
    return Owned(g_ascii_strdown(whole.c_str(), -1), g_free).get();
  }
  const Owned lower(g_utf8_casefold(whole.c_str(), -1), g_free);
  return Owned(g_utf8_normalize(lower.get(), -1, G_NORMALIZE_NFC), g_free).get();
}

std::string_view name_of(std::string_view path) { return path.substr(path.rfind('/') + 1); }

// Without their trailing digits, and without "2k", "1001", "gl" and the like.
std::vector<std::string> words_of(std::string_view stem) {
  std::vector<std::string> words;
  for (size_t start = 0; start < stem.size();) {
    const size_t end = std::min(stem.find_first_of("_-. @", start), stem.size());
    std::string word(stem.substr(start, end - start));
    start = end + 1;
    const bool numbered = !word.empty() && is_digit(word.back());
    while (!word.empty() && is_digit(word.back())) word.pop_back();
    // "n45" is a latitude sooner than a normal map.
    if (numbered && word.size() == 1) word += '#';
    const bool filler = word.empty() || is_digit(word.front()) || word == "gl" || word == "dx" ||
                        word == "opengl" || word == "directx" || word == "map";
    if (!filler || (words.empty() && end < stem.size())) words.push_back(std::move(word));
  }
  return words;
}

std::optional<Role> role_of_word(const std::string& word, bool is_suffix) {
  const std::string padded = " " + word + " ";
  for (const Custom& custom : kCustoms) {
    if (custom.anywhere.find(padded) != std::string_view::npos ||
        (is_suffix && custom.as_suffix.find(padded) != std::string_view::npos)) {
      return custom.role;
    }
  }
  return std::nullopt;
}

}  // namespace

void Meaning::fill_from(const Meaning& weaker) {
  if (!role) {
    role = weaker.role;
    role_origin = role ? weaker.role_origin : RoleOrigin::kDefault;
  }
  if (!wrap_x) wrap_x = weaker.wrap_x;
  if (!wrap_y) wrap_y = weaker.wrap_y;
  if (!flip_y) flip_y = weaker.flip_y;
  if (!alpha_cutoff) alpha_cutoff = weaker.alpha_cutoff;
}

std::string Meaning::key() const {
  Bytes bytes = {role.has_value(),
                 static_cast<uint8_t>(role.value_or(Role::kColor)),
                 static_cast<uint8_t>(role_origin),
                 static_cast<uint8_t>(wrap_x.value_or(Wrap::kClamp)),
                 static_cast<uint8_t>(wrap_y.value_or(Wrap::kClamp)),
                 flip_y.value_or(false)};
  append_le(bytes, alpha_cutoff.value_or(0));
  return {bytes.begin(), bytes.end()};
}

// Keeps the set of places in the path that the pattern so far can reach, so no path is slow.
bool matches_pattern(std::string_view pattern, std::string_view path) {
  const std::string folded_pattern = folded(pattern);
  const std::string folded_path =
      folded(pattern.find('/') == std::string_view::npos ? name_of(path) : path);
  pattern = folded_pattern;
  path = folded_path;
  if (pattern.starts_with('/')) pattern.remove_prefix(1);
  std::vector<bool> reached(path.size() + 1);
  reached[0] = true;
  while (!pattern.empty()) {
    const size_t length = pattern.starts_with("**/") ? 3 : pattern.starts_with("**") ? 2 : 1;
    const char symbol = pattern.front();
    std::vector<bool> next(reached.size());
    bool started = false;
    for (size_t at = 0; at <= path.size(); ++at) {
      const bool after_slash = at > 0 && path[at - 1] == '/';
      if (symbol == '*') {
        started = reached[at] || (started && (length > 1 || !after_slash));
        next[at] = reached[at] || (started && (length < 3 || after_slash));
      } else if (at > 0 && symbol == '?') {
        const bool continues_letter = (path[at - 1] & 0xC0) == 0x80;
        next[at] = continues_letter ? next[at - 1] : reached[at - 1] && !after_slash;
        if (continues_letter) next[at - 1] = false;
      } else if (at > 0) {
        next[at] = reached[at - 1] && path[at - 1] == symbol;
      }
    }
    reached = std::move(next);
    pattern.remove_prefix(length);
  }
  return reached.back();
}

std::optional<Role> role_from_name(std::string_view path) {
  const std::string_view name = name_of(path);
  const std::vector<std::string> words = words_of(folded(name.substr(0, name.rfind('.'))));
  if (words.empty()) return std::nullopt;
  const std::optional<Role> last = role_of_word(words.back(), words.size() > 1);
  return last ? last : role_of_word(words.front(), false);
}

Meaning infer_meaning(Meaning stated, const std::vector<Rule>& rules,
                      const std::optional<sources::MaterialUse>& material, std::string_view path) {
  for (auto rule = rules.rbegin(); rule != rules.rend(); ++rule) {
    if (matches_pattern(rule->pattern, path)) stated.fill_from(rule->meaning);
  }
  if (material) {
    stated.fill_from({.role = material->role,
                      .role_origin = RoleOrigin::kMaterial,
                      .wrap_x = material->wrap_x,
                      .wrap_y = material->wrap_y,
                      .alpha_cutoff = material->alpha_cutoff});
  }
  stated.fill_from({role_from_name(path), RoleOrigin::kFileName});
  return stated;
}

}  // namespace mipstream::transcode

#include <glib.h>

#include <algorithm>
#include <functional>
#include <numeric>
#include <sstream>
#include <toml.hpp>

#include "common/codecs/codecs.h"
#include "common/container/hash.h"
#include "proto/routes.h"
#include "server/library/config.h"
#include "server/sources/file.h"
#include "server/store/store.h"

namespace mipstream::server {
namespace {

namespace fs = std::filesystem;

// Thrown and caught within this file, as toml11's own errors are.
struct Mistake : std::runtime_error {
  Mistake(const toml::value& where, const std::string& cause)
      : std::runtime_error("line " + std::to_string(where.location().line()) + ": " + cause) {}
};

using Setter = std::function<void(const std::string& key, const toml::value& value)>;

size_t edit_distance(const std::string& a, const std::string& b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    size_t diagonal = row[0]++;
    for (size_t at = 1; at < row.size(); ++at) {
      const size_t replaced = diagonal + (letter == b[at - 1] ? 0 : 1);
      diagonal = std::exchange(row[at], std::min({replaced, row[at] + 1, row[at - 1] + 1}));
    }
  }
  return row.back();
}

const toml::table& entries_of(const std::string& key, const toml::value& value) {
  if (!value.is_table()) throw Mistake(value, key + " must be a table");
  return value.as_table();
}

Setter table(std::map<std::string, Setter> setters) {
  return [setters = std::move(setters)](const std::string& name, const toml::value& whole) {
    for (const auto& entry : entries_of(name, whole)) {
      const std::string& key = entry.first;
      const auto nearest =
          std::min_element(setters.begin(), setters.end(), [&](const auto& a, const auto& b) {
            return edit_distance(key, a.first) < edit_distance(key, b.first);
          });
      if (nearest->first != key) {
        throw Mistake(entry.second,
                      "unknown key '" + key + "'; the nearest is '" + nearest->first + "'");
      }
      nearest->second(key, entry.second);
    }
  };
}

template <typename Number>
Setter number(Number& target, int64_t least, int64_t most, int64_t unit = 1) {
  return [=, &target](const std::string& key, const toml::value& value) {
    double given = NAN;
    if (value.is_integer()) given = value.as_integer();
    if (value.is_floating() && std::is_floating_point_v<Number>) given = value.as_floating();
    if (!(given >= least && given <= most)) {
      throw Mistake(value, key + " must be a " + (std::is_integral_v<Number> ? "whole " : "") +
                               "number from " + std::to_string(least) + " to " +
                               std::to_string(most));
    }
    target = static_cast<Number>(given * unit);
  };
}

Setter mebibytes(uint64_t& target, int64_t least) {
  return number(target, least, 1 << 24, 1 << 20);
}

Setter flag(bool& target) {
  return [&target](const std::string& key, const toml::value& value) {
    if (!value.is_boolean()) throw Mistake(value, key + " must be true or false");
    target = value.as_boolean();
  };
}

// `parse` gives an optional.
template <typename Target, typename Parse>
Setter word(Target& target, Parse parse) {
  return [&target, parse](const std::string& key, const toml::value& value) {
    if (!value.is_string()) throw Mistake(value, key + " must be a string");
    const auto parsed = parse(value.as_string().str);
    if (!parsed) throw Mistake(value, "'" + value.as_string().str + "' is no valid " + key);
    target = *parsed;
  };
}

std::optional<LogLevel> log_level_named(const std::string& name) {
  const std::array names = {"debug", "info", "warning", "error"};
  const auto found = std::find(names.begin(), names.end(), name);
  if (found == names.end()) return std::nullopt;
  return static_cast<LogLevel>(found - names.begin());
}

// The keys that presets and rules share, and `others`.
void read_meaning(const std::string& name, const toml::value& value, RoleOrigin origin,
                  transcode::Meaning& meaning, std::map<std::string, Setter> others) {
  transcode::Meaning given = {.role_origin = origin};
  std::optional<Wrap> both;
  bool flip_y = false;
  float alpha_cutoff = 0;
  others.insert({{"role", word(given.role, role_named)},
                 {"wrap", word(both, wrap_named)},
                 {"wrap_x", word(given.wrap_x, wrap_named)},
                 {"wrap_y", word(given.wrap_y, wrap_named)},
                 {"flip_y", flag(flip_y)},
                 {"alpha_cutoff", number(alpha_cutoff, 0, 1)}});
  table(std::move(others))(name, value);
  if (value.contains("flip_y")) given.flip_y = flip_y;
  if (value.contains("alpha_cutoff")) given.alpha_cutoff = alpha_cutoff;
  given.fill_from({.wrap_x = both, .wrap_y = both});
  given.fill_from(meaning);
  meaning = given;
}

Setter rules(std::vector<transcode::Rule>& target) {
  return [&target](const std::string& /*key*/, const toml::value& list) {
    if (!list.is_array()) throw Mistake(list, "start each rule with [[rules]]");
    for (const toml::value& value : list.as_array()) {
      transcode::Rule& rule = target.emplace_back();
      const auto pattern = [](const std::string& text) { return std::optional(text); };
      read_meaning("a rule", value, RoleOrigin::kRule, rule.meaning,
                   {{"match", word(rule.pattern, pattern)}});
      if (rule.pattern.empty()) throw Mistake(value, "a rule needs a pattern: match = \"...\"");
      if (rule.pattern.find('\\') != std::string::npos) {
        throw Mistake(value.at("match"), "part a pattern's folders with '/'");
      }
      if (rule.pattern.ends_with('/')) rule.pattern += "**";
    }
  };
}

Preset read_preset(const std::string& name, const toml::value& value, Preset preset) {
  if (!proto::is_preset_name(name)) {
    throw Mistake(value, "a preset's name is made of a-z, 0-9, '-' and '_'");
  }
  EncodeSettings& settings = preset.settings;
  read_meaning(name, value, RoleOrigin::kPreset, preset.meaning,
               {{"codec", word(settings.codec, codec_named)},
                {"format", word(settings.format, format_named)},
                {"quality", number(settings.quality, 1, 100)},
                {"effort", number(settings.effort, 0, 9)},
                {"key_interval", number(settings.key_interval, 0, 32)},
                {"lossless", flag(settings.lossless)}});
  const CodecTraits& codec = traits(settings.codec);
  if (value.contains("format")) {
    if (std::count(codec.formats.begin(), codec.formats.end(), settings.format) == 0) {
      throw Mistake(value.at("format"),
                    "the " + std::string(codec.name) + " codec cannot send this format");
    }
    preset.keeps_source_blocks = false;
  }
  return preset;
}

void read_config(const toml::value& file, const fs::path& folder, Config& config) {
  const auto text = [](const std::string& value) { return std::optional(value); };
  const auto path = [&](const std::string& value) { return std::optional(folder / value); };
  const auto presets = [&](const std::string& key, const toml::value& value) {
    for (const auto& [name, preset] : entries_of(key, value)) {
      config.presets[name] = read_preset(name, preset, config.presets[name]);
    }
  };
  table(
      {{"listen", word(config.listen, text)},
       {"threads", number(config.threads, 0, 1024)},
       {"log_level", word(config.log_level, log_level_named)},
       {"cache", table({{"folder", word(config.cache_folder, path)},
                        {"size_mib", mebibytes(config.cache_bytes, store::kMinStoreBytes >> 20)}})},
       {"sources", table({{"max_texels", number(config.max_source_texels, 1, kMaxImageTexels)},
                          {"memory_mib", mebibytes(config.source_memory_bytes, 1)},
                          {"scratch_mib", mebibytes(config.source_scratch_bytes, 1)}})},
       {"presets", presets},
       {"rules", rules(config.rules)}})("the file", file);
}

// UTF-8 with line feeds. Notepad and PowerShell may write UTF-16, which they mark as such.
Result<std::string> decoded_text(ByteSpan bytes) {
  std::string text(text_of(bytes));
  if (text.starts_with("\xFF\xFE") || text.starts_with("\xFE\xFF")) {
    gsize size = 0;
    char* const converted =
        g_convert(text.data(), std::ssize(text), "UTF-8", "UTF-16", nullptr, &size, nullptr);
    if (converted == nullptr) return Error{ErrorCode::kInvalidArgument, "its UTF-16 is damaged"};
    text.assign(converted, size);
    g_free(converted);
  }
  if (text.find('\n') == std::string::npos) std::replace(text.begin(), text.end(), '\r', '\n');
  const char* end = nullptr;
  if (g_utf8_validate(text.data(), std::ssize(text), &end) == TRUE) return text;
  return Error{ErrorCode::kInvalidArgument,
               "line " + std::to_string(1 + std::count(text.c_str(), end, '\n')) +
                   ": this is not UTF-8; save the file in that encoding"};
}

Status read_file(const fs::path& path, Config& config) {
  MIPSTREAM_ASSIGN(const sources::File file, sources::File::open(path));
  if (file.size() > 1 << 20) return Error{ErrorCode::kTooLarge, "too large for a config file"};
  MIPSTREAM_ASSIGN(const Bytes bytes, file.read_up_to(0, file.size()));
  MIPSTREAM_ASSIGN(const std::string decoded, decoded_text(bytes));
  try {
    std::istringstream text{decoded + "\n"};
    read_config(toml::parse(text, path.string()), path.parent_path(), config);
  } catch (const std::exception& mistake) {
    return Error{ErrorCode::kInvalidArgument, mistake.what()};
  }
  return {};
}

}  // namespace

Status read_config_file(const fs::path& path, Config& config) {
  const Status status = read_file(path, config);
  return status.ok() ? status : status.error().in(path.string());
}

}  // namespace mipstream::server

#include "server/library/config.h"

#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>

#include "common/codecs/codecs.h"
#include "proto/routes.h"

namespace mipstream::server {

namespace fs = std::filesystem;

std::map<std::string, Preset> built_in_presets() {
  std::map<std::string, Preset> presets;
  presets[std::string(proto::kDefaultPreset)] = {};
  presets["lossless"].settings.lossless = true;
  for (const std::string_view role : kRoleNames) {
    presets[std::string(role)].meaning = {role_named(role), RoleOrigin::kPreset};
  }
  for (const CodecTraits& codec : all_codecs().subspan(1)) {
    presets[std::string(codec.name)] = {{.codec = codec.codec}, true};
  }
  return presets;
}

Result<fs::path> default_cache_folder() {
  const auto variable = [](const char* name) {
    const char* value = std::getenv(name);
    return fs::path(value == nullptr ? "" : value);
  };
  std::error_code failure;
  for (const fs::path& base : {variable("XDG_CACHE_HOME"), variable("HOME") / ".cache"}) {
    if (!base.is_absolute()) continue;
    fs::path folder = base / "mipstream";
    fs::create_directories(folder, failure);
    if (access(folder.c_str(), W_OK) == 0) return folder;
  }
  // Anyone can make this name first, so it must be our own.
  fs::path folder = fs::temp_directory_path(failure) / ("mipstream-" + std::to_string(getuid()));
  mkdir(folder.c_str(), 0700);
  struct stat status = {};
  if (!failure && lstat(folder.c_str(), &status) == 0 && S_ISDIR(status.st_mode) &&
      status.st_uid == getuid()) {
    return folder;
  }
  return Error{ErrorCode::kIo, "found no folder for the cache: name one with --cache"};
}

}  // namespace mipstream::server

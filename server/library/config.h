// A server's settings. docs/server.md lists them as a config file spells them.
#pragma once

#include <filesystem>
#include <map>
#include <string>

#include "common/core/tile_codec.h"
#include "server/library/log.h"
#include "server/transcode/meaning.h"

namespace mipstream::server {

struct Preset {
  EncodeSettings settings;
  // Whether a source that is in blocks already is sent as it is, for a codec of blocks.
  bool keeps_source_blocks = false;
  transcode::Meaning meaning;  // which goes before any rule
};

// "default", "lossless", one for each role, and one for each codec but the default.
std::map<std::string, Preset> built_in_presets();

struct Config {
  std::filesystem::path root;
  std::string listen = "127.0.0.1:8080";
  unsigned threads = 0;  // that transcode; 0 is one for each core
  LogLevel log_level = LogLevel::kInfo;

  std::filesystem::path cache_folder;  // empty for default_cache_folder()
  uint64_t cache_bytes = uint64_t{4} << 30;

  uint64_t max_source_texels = kMaxImageTexels;
  // For the mip chains of recent sources. One that would take over a quarter of the memory goes
  // to a scratch file in the cache's folder.
  uint64_t source_memory_bytes = uint64_t{512} << 20;
  uint64_t source_scratch_bytes = uint64_t{16} << 30;

  std::map<std::string, Preset> presets = built_in_presets();
  std::vector<transcode::Rule> rules;
};

// The user's own cache folder, or one in the temporary folder if that cannot be written.
Result<std::filesystem::path> default_cache_folder();

// Sets what a TOML file names. Errors give the file and the line.
Status read_config_file(const std::filesystem::path& path, Config& config);

}  // namespace mipstream::server

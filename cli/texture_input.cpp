#include "cli/texture_input.h"

namespace mipstream::cli {

Argument texture_argument(std::string* location) {
  return {"IN", location, "A .mstx file, its URL, or a server's /v1/textures/ URL"};
}

Argument json_argument(bool* json) { return {"--json", json, "Report as JSON on standard output"}; }

Result<client::Download> open_texture(const std::string& location, bool frugal) {
  constexpr uint64_t kUsualHeadBytes = 4 << 10;
  return client::Download::open(location, {},
                                frugal ? kUsualHeadBytes : container::kFirstReadBytes);
}

Error with_missing_levels(Error error, const TextureInfo& texture,
                          const std::map<uint32_t, uint64_t>& held) {
  if (error.code != ErrorCode::kIncomplete) return error;
  const Pyramid pyramid = texture.pyramid();
  uint32_t whole = pyramid.tail_level();
  for (auto level = held.rbegin(); level != held.rend() && level->first + 1 == whole; ++level) {
    if (level->second == pyramid.grid(level->first).area() * texture.layers * texture.faces)
      --whole;
  }
  if (whole == 0) return error;
  error.message += whole == 1 ? "; level 0 is missing"
                              : "; levels 0 to " + std::to_string(whole - 1) + " are missing";
  if (whole < texture.levels)
    error.message += ", but --level " + std::to_string(whole) + " is whole";
  return error;
}

}  // namespace mipstream::cli

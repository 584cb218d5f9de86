// What `decode` and `info` share: opening a file or URL, and explaining a file that ends early.
#pragma once

#include "cli/command.h"
#include "client/transport/download.h"

namespace mipstream::cli {

Argument texture_argument(std::string* location);
Argument json_argument(bool* json);

// With `frugal`, the first request asks for little more than the head usually takes.
Result<client::Download> open_texture(const std::string& location, bool frugal);

// Adds to a kIncomplete error which levels are there. `held` counts the tiles of each level.
Error with_missing_levels(Error error, const TextureInfo& texture,
                          const std::map<uint32_t, uint64_t>& held);

}  // namespace mipstream::cli

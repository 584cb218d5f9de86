#pragma once

#include <memory>

#include "bench/stream/player.h"
#include "bench/stream/scene.h"

namespace mipstream::bench {

enum class Baseline : uint8_t {
  kWholeFiles,  // level 0 of each texture in view
  kByLevel,     // only the level that the view needs, and another when it needs a finer one
};

// Fetches JPEG files through a link of its own, nearest first. It has every advantage: requests are
// pipelined so that the link never idles, and headers, decoding and mips cost nothing.
std::unique_ptr<Player> make_jpeg_player(const Scene& scene, Baseline baseline, LinkShape shape);

}  // namespace mipstream::bench

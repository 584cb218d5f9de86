#pragma once

#include "server/transcode/tile_source.h"

namespace mipstream::transcode {

// `source`, with its mips bent to cover as much as level 0 does at `cutoff` (see mips/coverage.h).
// Each was filtered from an unbent level, so errors do not grow.
Result<std::unique_ptr<TileSource>> with_kept_coverage(std::unique_ptr<TileSource> source,
                                                       float cutoff);

}  // namespace mipstream::transcode

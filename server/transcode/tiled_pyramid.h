#pragma once

#include "server/transcode/reading_plan.h"

namespace mipstream::transcode {

// PNG and JPEG cannot seek, and a coarse tile needs every texel under it. So this reads the image
// once, filters every level as the rows go by, and keeps the result by tile. Authored levels are
// read instead. On disk it needs memory for only one row of tiles of each level.
Result<std::unique_ptr<TileSource>> build_tiled_pyramid(sources::ImageReader& reader,
                                                        const ReadingPlan& plan,
                                                        const LoadOptions& options);

}  // namespace mipstream::transcode

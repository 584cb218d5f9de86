// The measurements of the suite `stream`. Each adds its tables to the report.
#pragma once

#include "bench/harness/report.h"
#include "bench/stream/scene.h"
#include "bench/stream/shaped_link.h"
#include "tests/support/programs.h"

namespace mipstream::bench {

// `server` serves the scene's folder.
struct Stage {
  const Scene& scene;
  const test::RunningServer& server;
  std::vector<LinkShape> links;
};

// The SDK beside both baselines: the first view held until it settles, and then the flight.
Status measure_flight(const Stage& stage, double seconds, Report& report);
Status measure_jumps(const Stage& stage, Report& report);

Status measure_crowded_view(const Stage& stage, Report& report);
Status measure_large_image(const Stage& stage, const std::vector<Image>& photographs, uint32_t size,
                           Report& report);
Status measure_frame_call(const Stage& stage, uint32_t open_textures, Report& report);

// The time to a first picture from a server that has never seen the file.
Status measure_cold_start(const std::vector<std::filesystem::path>& files, Report& report);

}  // namespace mipstream::bench

find_package(JPEG REQUIRED)
find_package(nlohmann_json REQUIRED)
mipstream_library(bench_harness SOURCES jpeg.cpp measure.cpp peers.cpp report.cpp suite.cpp
  PUBLIC mipstream_core PRIVATE JPEG::JPEG nlohmann_json::nlohmann_json)

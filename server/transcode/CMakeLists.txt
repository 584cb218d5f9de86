pkg_check_modules(glib REQUIRED IMPORTED_TARGET glib-2.0)
mipstream_library(transcode
  SOURCES coded_texture.cpp encode.cpp kept_coverage.cpp meaning.cpp quality_search.cpp
          reading_plan.cpp scratch.cpp tile_coder.cpp tile_source.cpp tiled_pyramid.cpp
  PUBLIC mipstream_metrics mipstream_proto mipstream_sources
  PRIVATE mipstream_blocks mipstream_encoders mipstream_files mipstream_mips PkgConfig::glib)

mipstream_library(transcode
  SOURCES coded_texture.cpp encode.cpp quality_search.cpp scratch.cpp tile_coder.cpp
          tile_source.cpp tiled_pyramid.cpp
  PUBLIC mipstream_proto mipstream_sources
  PRIVATE mipstream_blocks mipstream_encoders mipstream_files mipstream_mips)

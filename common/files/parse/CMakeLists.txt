mipstream_library(file_parsers
  SOURCES astc.cpp bmp.cpp dds.cpp ktx2.cpp pvr.cpp run_lengths.cpp stored_texture.cpp
          texel_encoding.cpp tga.cpp
  PUBLIC mipstream_core)

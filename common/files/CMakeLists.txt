mipstream_add_modules()
mipstream_library(files SOURCES dds_writer.cpp ktx2.cpp mip_levels.cpp
  PUBLIC mipstream_core)

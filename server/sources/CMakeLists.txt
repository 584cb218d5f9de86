pkg_check_modules(vips REQUIRED IMPORTED_TARGET vips>=8.14)
mipstream_library(sources
  SOURCES file.cpp file_type.cpp folder.cpp images.cpp vips_reader.cpp vips_support.cpp
  PUBLIC mipstream_core PRIVATE mipstream_container mipstream_files PkgConfig::vips)

pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)
pkg_check_modules(glib REQUIRED IMPORTED_TARGET glib-2.0)
find_package(spdlog REQUIRED)
find_package(toml11 REQUIRED)
mipstream_library(library
  SOURCES coded_file.cpp config.cpp config_file.cpp lazy_coder.cpp library.cpp log.cpp metrics.cpp
          source_cache.cpp work_pool.cpp
  PUBLIC mipstream_store mipstream_transcode
  PRIVATE mipstream_decoders PkgConfig::glib PkgConfig::prometheus spdlog::spdlog toml11::toml11)
# A config is read once, and optimising its parser takes long.
set_source_files_properties(config_file.cpp PROPERTIES COMPILE_OPTIONS -O0)

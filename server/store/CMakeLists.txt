pkg_check_modules(lmdb REQUIRED IMPORTED_TARGET lmdb)
mipstream_library(store SOURCES database.cpp lmdb_store.cpp page_check.cpp
  PUBLIC mipstream_core PRIVATE mipstream_container mipstream_sources PkgConfig::lmdb)

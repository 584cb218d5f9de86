pkg_check_modules(xxhash REQUIRED libxxhash)
mipstream_library(container SOURCES bundle.cpp chunk.cpp file.cpp hash.cpp index.cpp
  PUBLIC mipstream_core)
# Compiled in from the header, so a client has no library to link for it.
target_include_directories(mipstream_container SYSTEM PRIVATE ${xxhash_INCLUDE_DIRS})

# Debian's libsquish.pc names an include folder that does not exist.
find_library(SQUISH_LIBRARY squish REQUIRED)
find_package(Vulkan REQUIRED)
mipstream_test(blocks SOURCES blocks_test.cpp choice_test.cpp files_test.cpp writers_test.cpp
  PRIVATE mipstream_blocks mipstream_files mipstream_file_parsers mipstream_mips
          mipstream_jobs mipstream::client Vulkan::Headers ${SQUISH_LIBRARY})
add_dependencies(blocks_test mipstream)

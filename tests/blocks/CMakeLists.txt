# Debian's libsquish.pc names an include folder that does not exist.
find_library(SQUISH_LIBRARY squish REQUIRED)
mipstream_test(blocks SOURCES blocks_test.cpp files_test.cpp
  PRIVATE mipstream_blocks mipstream_files mipstream_mips ${SQUISH_LIBRARY})

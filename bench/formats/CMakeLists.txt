find_package(astcenc REQUIRED)
find_library(SQUISH_LIBRARY squish REQUIRED)
target_sources(mipstream-bench PRIVATE peers.cpp suite.cpp)
target_link_libraries(mipstream-bench PRIVATE mipstream_blocks mipstream_cpu mipstream_sources
  mipstream_transcode astcenc::astcenc ${SQUISH_LIBRARY})

target_sources(mipstream-bench PRIVATE rate.cpp speed.cpp ssimulacra.cpp)
target_link_libraries(mipstream-bench
  PRIVATE mipstream_bc7 mipstream_cpu mipstream_sources mipstream_transcode)

target_sources(mipstream-bench PRIVATE basis.cpp roles.cpp)
target_link_libraries(mipstream-bench
  PRIVATE mipstream_blocks mipstream_cpu mipstream_jobs mipstream_transcode)

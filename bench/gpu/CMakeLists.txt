target_sources(mipstream-bench PRIVATE suite.cpp)
target_link_libraries(mipstream-bench PRIVATE mipstream_bc7 mipstream_cpu mipstream_jobs
  mipstream_sources mipstream_transcode mipstream_vulkan)

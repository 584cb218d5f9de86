target_sources(mipstream-bench PRIVATE
  budgets.cpp cold_start.cpp field.cpp flight.cpp jpeg_player.cpp player.cpp scene.cpp sdk_player.cpp
  shaped_link.cpp stream.cpp)
target_link_libraries(mipstream-bench PRIVATE
  mipstream_client mipstream_cpu mipstream_mips mipstream_transcode mipstream_vulkan
  mipstream_test_support)
add_dependencies(mipstream-bench mipstream)

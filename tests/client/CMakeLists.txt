find_package(nlohmann_json REQUIRED)

mipstream_library(test_client SOURCES harness.cpp
  PUBLIC mipstream::client mipstream_cpu mipstream_jobs mipstream_test_support mipstream_transcode)

mipstream_test(client
  SOURCES network_test.cpp relay.cpp residency_test.cpp sdk_test.cpp tools_test.cpp
  PRIVATE mipstream_test_client mipstream_blocks mipstream_mips mipstream_residency
          mipstream_transport mipstream_vulkan nlohmann_json::nlohmann_json)
add_dependencies(client_test mipstream)

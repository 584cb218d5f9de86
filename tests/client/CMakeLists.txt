find_package(nlohmann_json REQUIRED)

mipstream_test(client
  SOURCES harness.cpp network_test.cpp relay.cpp residency_test.cpp sdk_test.cpp tools_test.cpp
  PRIVATE mipstream::client mipstream_blocks mipstream_cpu mipstream_jobs mipstream_mips
          mipstream_residency mipstream_transcode mipstream_transport mipstream_vulkan
          nlohmann_json::nlohmann_json)
add_dependencies(client_test mipstream)

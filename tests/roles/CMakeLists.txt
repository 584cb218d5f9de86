find_package(nlohmann_json REQUIRED)
mipstream_test(roles SOURCES commands_test.cpp filters_test.cpp
  PRIVATE mipstream_blocks mipstream_cpu mipstream_files mipstream_library mipstream_mips
          nlohmann_json::nlohmann_json)
add_dependencies(roles_test mipstream)

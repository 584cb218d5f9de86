# The one library that hosts link. It holds the client's modules, and exports only the C API.
add_library(mipstream_client SHARED
  client.cpp host_carrier.cpp host_device.cpp textures.cpp vulkan_device.cpp)
add_library(mipstream::client ALIAS mipstream_client)
mipstream_configure(mipstream_client)
target_link_libraries(mipstream_client PRIVATE mipstream_engine mipstream_vulkan)
target_include_directories(mipstream_client PRIVATE ${PROJECT_SOURCE_DIR}/client/include)
target_link_options(mipstream_client PRIVATE
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map LINKER:--as-needed)
set_source_files_properties(client.cpp PROPERTIES
  COMPILE_DEFINITIONS MIPSTREAM_VERSION="${PROJECT_VERSION}")

# Hosts get the public headers alone, and may be written in C.
include(GNUInstallDirs)
set_target_properties(mipstream_client PROPERTIES
  OUTPUT_NAME mipstream EXPORT_NAME client
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib
  LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/exports.map
  INTERFACE_COMPILE_FEATURES ""
  INTERFACE_INCLUDE_DIRECTORIES
    "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/client/include>;$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")

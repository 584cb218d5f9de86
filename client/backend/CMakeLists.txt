# Headers only: the seam between the engine and a device, and the public API.
add_library(mipstream_backend INTERFACE)
target_include_directories(mipstream_backend INTERFACE ${PROJECT_SOURCE_DIR}/client/include)
target_link_libraries(mipstream_backend INTERFACE mipstream_core)

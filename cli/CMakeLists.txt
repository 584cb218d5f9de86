find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
mipstream_program(mipstream SOURCES ${sources}
  PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json mipstream_output mipstream_proto)
foreach(module blocks cpu decoders files http jobs library mips sources transcode transport vulkan)
  target_link_libraries(mipstream PRIVATE mipstream_${module})
endforeach()
target_compile_definitions(mipstream PRIVATE MIPSTREAM_VERSION="${PROJECT_VERSION}")
# Parsing arguments takes no time, and optimising CLI11 takes a lot.
set_source_files_properties(main.cpp PROPERTIES COMPILE_OPTIONS -O0)
install(TARGETS mipstream COMPONENT tools)

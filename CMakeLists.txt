cmake_minimum_required(VERSION 3.25)
project(mipstream VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Texture streaming: small on the wire, block-compressed on the GPU")

option(MIPSTREAM_BUILD_SERVER "Build the server, the stream encoders and the command line"
       ${PROJECT_IS_TOP_LEVEL})
option(MIPSTREAM_BUILD_TESTS "Build the tests and the benchmark" ${MIPSTREAM_BUILD_SERVER})
option(MIPSTREAM_WERROR "Treat compiler warnings as errors" OFF)
set(MIPSTREAM_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
find_package(hwy 1.0 REQUIRED)
include(cmake/targets.cmake)

add_subdirectory(common)
add_subdirectory(proto)
add_subdirectory(client)
if(MIPSTREAM_BUILD_SERVER)
  add_subdirectory(server)
  add_subdirectory(cli)
endif()
if(MIPSTREAM_BUILD_TESTS)
  enable_testing()
  add_subdirectory(bench)
  add_subdirectory(examples)
  add_subdirectory(tests)
endif()

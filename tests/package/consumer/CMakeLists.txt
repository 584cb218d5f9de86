# A host's project: against the installed package, or with -DREPOSITORY and -DTAG against a clone.
cmake_minimum_required(VERSION 3.25)
project(consumer C CXX)

if(REPOSITORY)
  include(FetchContent)
  FetchContent_Declare(mipstream GIT_REPOSITORY ${REPOSITORY} GIT_TAG ${TAG})
  FetchContent_MakeAvailable(mipstream)
else()
  find_package(mipstream 0.1 REQUIRED)
endif()

add_executable(consumer consumer.c wrapper.cpp)
target_link_libraries(consumer PRIVATE mipstream::client)
target_compile_options(consumer PRIVATE -Wall -Wpedantic -Werror)
set_target_properties(consumer PROPERTIES C_STANDARD 99 CXX_STANDARD 17)

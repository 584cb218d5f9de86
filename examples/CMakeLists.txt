# A project of its own, against an installed mipstream:
#     cmake -S examples -B build-examples && cmake --build build-examples
cmake_minimum_required(VERSION 3.25)
project(mipstream_examples LANGUAGES C CXX)

if(NOT TARGET mipstream::client)
  find_package(mipstream REQUIRED)
endif()

find_package(OpenGL REQUIRED COMPONENTS OpenGL EGL)
add_executable(example-opengl opengl.c)
target_link_libraries(example-opengl PRIVATE mipstream::client OpenGL::OpenGL OpenGL::EGL)

# <mipstream/mipstream.glsl> lies beside the C headers.
find_package(Vulkan REQUIRED COMPONENTS glslc)
set(headers $<TARGET_PROPERTY:mipstream::client,INTERFACE_INCLUDE_DIRECTORIES>)
add_custom_command(OUTPUT vulkan.comp.inc
  COMMAND Vulkan::glslc -mfmt=num "-I$<JOIN:${headers},;-I>" -MD -MF vulkan.comp.d
          -o vulkan.comp.inc ${CMAKE_CURRENT_SOURCE_DIR}/vulkan.comp
  DEPENDS vulkan.comp DEPFILE vulkan.comp.d COMMAND_EXPAND_LISTS VERBATIM)
add_executable(example-vulkan vulkan.cpp vulkan.comp.inc)
target_compile_features(example-vulkan PRIVATE cxx_std_20)
target_include_directories(example-vulkan PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(example-vulkan PRIVATE mipstream::client Vulkan::Vulkan)

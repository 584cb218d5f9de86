# How every target of the project is compiled.

function(mipstream_configure target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
  set_target_properties(${target} PROPERTIES
    CXX_EXTENSIONS OFF POSITION_INDEPENDENT_CODE ON
    CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
  # A fused multiply-add rounds differently, and encoders must give the same bytes on any CPU.
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wno-missing-field-initializers -ffp-contract=off)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # GCC 12 reports these falsely inside std::string, std::vector and std::optional at -O3.
    target_compile_options(${target} PRIVATE -Wno-restrict -Wno-maybe-uninitialized
      -Wno-stringop-overflow -Wno-array-bounds)
  endif()
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    # Highway then builds SSSE3, AVX2 and AVX-512 kernels, all with at least 128-bit vectors.
    target_compile_options(${target} PRIVATE -mssse3)
    target_compile_definitions(${target} PRIVATE HWY_DISABLED_TARGETS=HWY_SSE4)
  endif()
  if(MIPSTREAM_WERROR)
    target_compile_options(${target} PRIVATE -Werror)
  endif()
  if(MIPSTREAM_SANITIZE)
    target_compile_options(${target} PRIVATE
      -fsanitize=${MIPSTREAM_SANITIZE} -fno-sanitize-recover=all -g1)
    target_link_options(${target} PUBLIC -fsanitize=${MIPSTREAM_SANITIZE})
  endif()
endfunction()

# mipstream_library(name SOURCES ... [PUBLIC libs] [PRIVATE libs]) makes mipstream_<name>.
function(mipstream_library name)
  cmake_parse_arguments(ARG "" "" "SOURCES;PUBLIC;PRIVATE" ${ARGN})
  add_library(mipstream_${name} STATIC ${ARG_SOURCES})
  mipstream_configure(mipstream_${name})
  target_link_libraries(mipstream_${name} PUBLIC ${ARG_PUBLIC} PRIVATE ${ARG_PRIVATE})
endfunction()

# mipstream_program(name SOURCES ... [PRIVATE libs]) makes bin/<name>.
function(mipstream_program name)
  cmake_parse_arguments(ARG "" "" "SOURCES;PRIVATE" ${ARGN})
  add_executable(${name} ${ARG_SOURCES})
  mipstream_configure(${name})
  target_link_libraries(${name} PRIVATE ${ARG_PRIVATE})
endfunction()

# Adds each folder below the current one that has a CMakeLists.txt.
function(mipstream_add_modules)
  file(GLOB lists CONFIGURE_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/*/CMakeLists.txt)
  foreach(list ${lists})
    cmake_path(GET list PARENT_PATH folder)
    add_subdirectory(${folder})
  endforeach()
endfunction()

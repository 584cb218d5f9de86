find_package(Vulkan REQUIRED COMPONENTS glslc)

# mipstream_compile_shader(result source) compiles GLSL to a file of comma-separated words, for an
# #include, and sets `result` to its path.
function(mipstream_compile_shader result source)
  cmake_path(GET source FILENAME name)
  set(words ${CMAKE_CURRENT_BINARY_DIR}/${name}.inc)
  # Drivers optimise anyway, and glslc -O would inline the BC7 kernel to ten times its size.
  add_custom_command(OUTPUT ${words}
    COMMAND Vulkan::glslc --target-env=vulkan1.1 -Werror -mfmt=num -MD -MF ${words}.d
            -I ${PROJECT_SOURCE_DIR} -I ${PROJECT_SOURCE_DIR}/client/include -o ${words} ${source}
    DEPENDS ${source} DEPFILE ${words}.d VERBATIM)
  set(${result} ${words} PARENT_SCOPE)
endfunction()

file(GLOB shaders CONFIGURE_DEPENDS shaders/*.comp)
foreach(shader ${shaders})
  mipstream_compile_shader(words ${shader})
  cmake_path(GET shader STEM name)
  list(APPEND shader_words ${words})
  string(APPEND SHADER_ARRAYS "constexpr uint32_t ${name}[] = {\n#include \"${name}.comp.inc\"\n};\n")
  string(APPEND SHADER_ROWS "{\"${name}\", ${name}}, ")
endforeach()
configure_file(shaders.cpp.in shaders.cpp @ONLY)

mipstream_library(vulkan
  SOURCES api.cpp backend.cpp batch_decoder.cpp codecs.cpp device.cpp feedback.cpp headless.cpp
          image_memory.cpp images.cpp pipelines.cpp
          ${CMAKE_CURRENT_BINARY_DIR}/shaders.cpp ${shader_words}
  PUBLIC mipstream_backend Vulkan::Headers
  PRIVATE mipstream_bc7 mipstream_decoders mipstream_entropy ${CMAKE_DL_LIBS})

find_package(Vulkan REQUIRED COMPONENTS glslc)
find_program(MIPSTREAM_SPIRV_OPT spirv-opt REQUIRED)

# mipstream_compile_shader(result source) compiles GLSL to a file of comma-separated words, for an
# #include, and sets `result` to its path.
function(mipstream_compile_shader result source)
  cmake_path(GET source FILENAME name)
  set(words ${CMAKE_CURRENT_BINARY_DIR}/${name}.inc)
  # Inlining and unrolling here cuts a driver's time on the BC7 kernel from 12 s to half a second.
  # The stock -O recipe would do too, but it takes minutes.
  set(tidy --simplify-instructions --eliminate-dead-branches --eliminate-dead-code-aggressive)
  set(to_values --scalar-replacement=0 --ssa-rewrite)
  set(passes --merge-return --inline-entry-points-exhaustive --eliminate-dead-functions
    --private-to-local ${to_values} --ccp ${tidy} --loop-unroll --eliminate-dead-branches
    --merge-blocks --simplify-instructions ${to_values} ${tidy} --local-redundancy-elimination
    --eliminate-dead-code-aggressive --strip-debug)
  add_custom_command(OUTPUT ${words}
    COMMAND ${Vulkan_GLSLC_EXECUTABLE} --target-env=vulkan1.1 -Werror
            -MD -MF ${words}.d -MT ${words}
            -I ${PROJECT_SOURCE_DIR} -I ${PROJECT_SOURCE_DIR}/client/include
            -o ${name}.spv ${source}
    COMMAND ${MIPSTREAM_SPIRV_OPT} --target-env=vulkan1.1 ${passes} -o ${name}.spv ${name}.spv
    COMMAND ${CMAKE_COMMAND} -DFROM=${name}.spv -DTO=${words}
            -P ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/spirv_to_words.cmake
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
  SOURCES api.cpp backend.cpp batch_decoder.cpp codecs.cpp shader_layout.cpp device.cpp
          feedback.cpp gst_codec.cpp headless.cpp image_memory.cpp images.cpp pipelines.cpp
          ${CMAKE_CURRENT_BINARY_DIR}/shaders.cpp ${shader_words}
  PUBLIC mipstream_backend Vulkan::Headers
  PRIVATE mipstream_bc7 mipstream_codecs mipstream_gst mipstream_wavelet ${CMAKE_DL_LIBS})

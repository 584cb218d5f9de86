find_file(MIPSTREAM_LAVAPIPE NAMES lvp_icd.${CMAKE_SYSTEM_PROCESSOR}.json lvp_icd.json
  PATHS /usr/share/vulkan/icd.d DOC "The manifest of Mesa's software Vulkan driver")
find_file(MIPSTREAM_SWIFTSHADER vk_swiftshader_icd.json
  PATHS /usr/lib/chromium DOC "The manifest of SwiftShader, which comes with Chromium")
find_file(MIPSTREAM_RADV NAMES radeon_icd.${CMAKE_SYSTEM_PROCESSOR}.json radeon_icd.json
  PATHS /usr/share/vulkan/icd.d DOC "The manifest of Mesa's driver for AMD GPUs")

mipstream_compile_shader(vertex ${CMAKE_CURRENT_SOURCE_DIR}/probe.vert)
mipstream_compile_shader(fragment ${CMAKE_CURRENT_SOURCE_DIR}/probe.frag)
mipstream_library(test_vulkan SOURCES drivers.cpp probe.cpp spy.cpp ${vertex} ${fragment}
  PUBLIC mipstream_vulkan mipstream_test_support)
target_include_directories(mipstream_test_vulkan PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_compile_definitions(mipstream_test_vulkan PRIVATE
  MIPSTREAM_LAVAPIPE="${MIPSTREAM_LAVAPIPE}" MIPSTREAM_SWIFTSHADER="${MIPSTREAM_SWIFTSHADER}"
  MIPSTREAM_RADV="${MIPSTREAM_RADV}")

mipstream_test(vulkan SOURCES backend_test.cpp decode_test.cpp encoders_test.cpp sdk_test.cpp
  PRIVATE mipstream_test_vulkan mipstream_test_client mipstream_bc7 mipstream_blocks mipstream_mips
          mipstream_wavelet_encoder mipstream_entropy_encoder)

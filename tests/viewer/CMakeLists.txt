if(NOT MIPSTREAM_BUILD_VIEWER)
  return()
endif()

# If the viewer's libraries are missing, these tests fail rather than vanish.
mipstream_test(viewer SOURCES viewer_test.cpp
  PRIVATE mipstream_test_vulkan mipstream_files mipstream_mips mipstream_sources)
add_dependencies(viewer_test mipstream example-opengl example-vulkan)
if(TARGET mipstream-view)
  add_dependencies(viewer_test mipstream-view)
endif()

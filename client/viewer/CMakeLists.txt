option(MIPSTREAM_BUILD_VIEWER "Build mipstream-view, if its libraries are found"
       ${PROJECT_IS_TOP_LEVEL})
if(NOT MIPSTREAM_BUILD_VIEWER)
  return()
endif()

pkg_check_modules(VIEWER_LIBRARIES QUIET IMPORTED_TARGET glfw3>=3.3 imgui libpng vulkan)
find_path(MIPSTREAM_IMGUI_BACKENDS imgui_impl_vulkan.h
  HINTS ${VIEWER_LIBRARIES_INCLUDE_DIRS} PATH_SUFFIXES backends)
if(NOT VIEWER_LIBRARIES_FOUND OR NOT MIPSTREAM_IMGUI_BACKENDS)
  message(NOTICE "mipstream-view is not built: it needs GLFW, Dear ImGui, libpng and libvulkan")
  return()
endif()

find_package(Vulkan REQUIRED COMPONENTS glslc)
foreach(shader backdrop.vert backdrop.frag picture.vert picture.frag)
  add_custom_command(OUTPUT ${shader}.inc
    COMMAND Vulkan::glslc --target-env=vulkan1.1 -Werror -mfmt=num
            -MD -MF ${shader}.d -I ${PROJECT_SOURCE_DIR}/client/include
            -o ${shader}.inc ${CMAKE_CURRENT_SOURCE_DIR}/shaders/${shader}
    DEPENDS shaders/${shader} DEPFILE ${shader}.d VERBATIM)
  list(APPEND compiled_shaders ${shader}.inc)
endforeach()

mipstream_program(mipstream-view
  SOURCES canvas.cpp flat_scene.cpp gallery_scene.cpp gpu.cpp main.cpp options.cpp painter.cpp
          panel.cpp screenshot.cpp streams.cpp swapchain.cpp viewer.cpp window.cpp
          ${compiled_shaders}
  PRIVATE mipstream::client mipstream_output PkgConfig::VIEWER_LIBRARIES)
target_include_directories(mipstream-view SYSTEM PRIVATE
  ${CMAKE_CURRENT_BINARY_DIR} ${MIPSTREAM_IMGUI_BACKENDS})

include(GNUInstallDirs)
file(RELATIVE_PATH to_libraries ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(mipstream-view PROPERTIES INSTALL_RPATH $ORIGIN/${to_libraries})
install(TARGETS mipstream-view COMPONENT viewer)

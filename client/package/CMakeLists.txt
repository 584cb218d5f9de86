# The SDK as `cmake --install` lays it out, and as a .deb.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/mipstream)
install(TARGETS mipstream_client EXPORT mipstream LIBRARY COMPONENT sdk)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/client/include/ TYPE INCLUDE COMPONENT sdk)
# The library's dependencies are all private, so the exported target is the whole configuration.
install(EXPORT mipstream FILE mipstream-config.cmake NAMESPACE mipstream::
  DESTINATION ${config_folder} COMPONENT sdk)
write_basic_package_version_file(mipstream-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/mipstream-config-version.cmake
  DESTINATION ${config_folder} COMPONENT sdk)

# Paths are from the .pc file, so that it holds under any prefix.
file(RELATIVE_PATH PC_TO_INCLUDES ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(mipstream.pc.in mipstream.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/mipstream.pc
  DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig COMPONENT sdk)
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE RENAME copyright
  DESTINATION ${CMAKE_INSTALL_DATAROOTDIR}/doc/libmipstream-dev COMPONENT sdk)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The mipstream authors")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEB_COMPONENT_INSTALL ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_SDK_PACKAGE_NAME libmipstream-dev)
  set(CPACK_DEBIAN_SDK_PACKAGE_SECTION libdevel)
  set(CPACK_DEBIAN_SDK_PACKAGE_RECOMMENDS "ca-certificates, libvulkan-dev")
  set(CPACK_DEBIAN_SDK_DESCRIPTION "The client library, with its headers and its GLSL include.")
  set(CPACK_COMPONENTS_ALL sdk)
  if(MIPSTREAM_BUILD_SERVER)
    list(APPEND CPACK_COMPONENTS_ALL tools)
    set(CPACK_DEBIAN_TOOLS_PACKAGE_NAME mipstream)
    set(CPACK_DEBIAN_TOOLS_PACKAGE_SECTION graphics)
    set(CPACK_DEBIAN_TOOLS_PACKAGE_RECOMMENDS "ca-certificates, libvulkan1")
    set(CPACK_DEBIAN_TOOLS_DESCRIPTION "The server, and the commands that encode and decode.")
  endif()
  include(CPack)
endif()

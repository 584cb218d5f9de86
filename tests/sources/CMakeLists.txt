pkg_check_modules(source_tests REQUIRED IMPORTED_TARGET libzstd OpenEXR)
mipstream_test(sources
  SOURCES containers_test.cpp driver_decoder.cpp fixtures.cpp images_test.cpp models_test.cpp
  PRIVATE mipstream_container mipstream_sources mipstream_test_vulkan PkgConfig::source_tests)
add_dependencies(sources_test mipstream)

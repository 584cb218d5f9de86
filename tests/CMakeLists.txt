find_package(GTest REQUIRED)
include(GoogleTest)

# mipstream_test(name SOURCES ... [PRIVATE libs]) makes tests/<name>_test and registers its cases.
function(mipstream_test name)
  cmake_parse_arguments(ARG "" "" "SOURCES;PRIVATE" ${ARGN})
  mipstream_program(${name}_test SOURCES ${ARG_SOURCES}
    PRIVATE ${ARG_PRIVATE} mipstream_test_support GTest::gtest_main)
  set_target_properties(${name}_test PROPERTIES
    RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  # Test bodies compile twice as fast this way, and the code under test stays optimised.
  target_compile_options(${name}_test PRIVATE -O1)
  gtest_discover_tests(${name}_test TEST_PREFIX ${name}. DISCOVERY_MODE PRE_TEST
    DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT 300)
endfunction()

mipstream_add_modules()

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
mipstream_library(test_support SOURCES ${sources} PUBLIC mipstream_core GTest::gtest)
target_compile_definitions(mipstream_test_support PUBLIC
  MIPSTREAM_BIN_DIR="${PROJECT_BINARY_DIR}/bin" MIPSTREAM_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

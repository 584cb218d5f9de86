mipstream_library(mips SOURCES coverage.cpp downsample.cpp srgb8.cpp transfer.cpp
  PUBLIC mipstream_core)
# Lets a square root be one instruction.
target_compile_options(mipstream_mips PRIVATE -fno-math-errno)

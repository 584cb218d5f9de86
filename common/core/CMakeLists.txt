mipstream_library(core
  SOURCES format.cpp format_numbers.cpp image.cpp parallel.cpp pyramid.cpp simd.cpp texture_info.cpp
  PUBLIC Threads::Threads
  PRIVATE hwy::hwy)

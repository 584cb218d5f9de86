mipstream_library(entropy SOURCES tables.cpp decoder.cpp decoder_simd.cpp
  PUBLIC mipstream_core PRIVATE hwy::hwy)
if(MIPSTREAM_BUILD_SERVER)
  mipstream_library(entropy_encoder SOURCES encoder.cpp training.cpp
    PUBLIC mipstream_entropy PRIVATE hwy::hwy)
endif()

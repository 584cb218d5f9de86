mipstream_library(bc7 SOURCES decoder.cpp encoder_scalar.cpp encoder_simd.cpp
  PUBLIC mipstream_core PRIVATE mipstream_block_kernel hwy::hwy)

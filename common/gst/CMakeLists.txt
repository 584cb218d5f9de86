mipstream_library(gst
  SOURCES context_rows.cpp decoder.cpp model.cpp part.cpp reconstruct_scalar.cpp
    reconstruct_simd.cpp symbols.cpp
  PUBLIC mipstream_entropy PRIVATE hwy::hwy)
if(MIPSTREAM_BUILD_SERVER)
  mipstream_library(gst_encoder
    SOURCES encoder/dictionary_mode.cpp encoder/encode_model.cpp encoder/encoder.cpp
      encoder/exact_mode.cpp encoder/haar_mode.cpp encoder/means.cpp encoder/pattern_search.cpp
      encoder/planner.cpp encoder/pricing.cpp encoder/source_block.cpp
    PUBLIC mipstream_gst mipstream_entropy_encoder PRIVATE mipstream_blocks hwy::hwy)
endif()

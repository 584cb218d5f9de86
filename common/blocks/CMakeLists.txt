mipstream_add_modules()
mipstream_library(blocks
  SOURCES bc1_encoder.cpp bc4_encoder.cpp decode_blocks.cpp encode_blocks.cpp etc1_encoder.cpp
  PUBLIC mipstream_core PRIVATE mipstream_bc7 hwy::hwy)

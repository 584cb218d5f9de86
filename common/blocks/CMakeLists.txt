mipstream_add_modules()
mipstream_library(blocks
  SOURCES convert.cpp decode_blocks.cpp encode_blocks.cpp
          realtime/astc_decoder.cpp realtime/astc_simd.cpp realtime/bc_simd.cpp
          realtime/etc_simd.cpp
          search/bc1_encoder.cpp search/bc4_encoder.cpp search/etc1_encoder.cpp search/search.cpp
  PUBLIC mipstream_core
  PRIVATE mipstream_bc7 mipstream_block_decoders mipstream_block_kernel mipstream_mips hwy::hwy)
# The kernels ask for their own unrolling and inlining. -O3 would only clone them, at twice the time.
set_source_files_properties(realtime/astc_simd.cpp realtime/bc_simd.cpp realtime/etc_simd.cpp
  PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O2>)

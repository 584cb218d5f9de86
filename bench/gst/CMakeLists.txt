pkg_check_modules(ZSTD REQUIRED IMPORTED_TARGET libzstd)
target_sources(mipstream-bench PRIVATE coded_chain.cpp crunch.cpp suite.cpp)
target_link_libraries(mipstream-bench PRIVATE mipstream_blocks mipstream_files
  mipstream_gst_encoder mipstream_mips mipstream_sources mipstream_transcode PkgConfig::ZSTD
  ${CMAKE_DL_LIBS})

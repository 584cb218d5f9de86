pkg_check_modules(lmdb REQUIRED IMPORTED_TARGET lmdb)
mipstream_test(server SOURCES http_test.cpp parts_test.cpp session_test.cpp
  PRIVATE mipstream_blocks mipstream_decoders mipstream_files mipstream_library mipstream_mips
          PkgConfig::lmdb)
add_dependencies(server_test mipstream)

mipstream_library(block_kernel SOURCES groups.cpp PUBLIC mipstream_core)

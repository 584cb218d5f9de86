mipstream_library(mips SOURCES downsample.cpp PUBLIC mipstream_core)

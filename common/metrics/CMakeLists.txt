mipstream_library(metrics SOURCES error.cpp ssim.cpp PUBLIC mipstream_core)

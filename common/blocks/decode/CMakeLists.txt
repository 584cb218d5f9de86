mipstream_library(block_decoders SOURCES bc.cpp bc6h.cpp etc2.cpp pvrtc.cpp PUBLIC mipstream_core)

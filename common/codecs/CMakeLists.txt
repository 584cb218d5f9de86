mipstream_library(codecs SOURCES codecs.cpp PUBLIC mipstream_core)
mipstream_library(decoders SOURCES decoders.cpp
  PUBLIC mipstream_codecs PRIVATE mipstream_gst mipstream_wavelet)
if(MIPSTREAM_BUILD_SERVER)
  mipstream_library(encoders SOURCES encoders.cpp
    PUBLIC mipstream_codecs PRIVATE mipstream_gst_encoder mipstream_wavelet_encoder)
endif()

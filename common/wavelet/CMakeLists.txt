mipstream_library(wavelet SOURCES decoder.cpp PUBLIC mipstream_core)
if(MIPSTREAM_BUILD_SERVER)
  mipstream_library(wavelet_encoder SOURCES encoder.cpp PUBLIC mipstream_wavelet)
endif()

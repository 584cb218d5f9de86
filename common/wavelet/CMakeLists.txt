mipstream_library(wavelet
  SOURCES band_walker.cpp decoder.cpp layout.cpp model.cpp scalar_decoder.cpp synthesis.cpp
          texels.cpp workspace.cpp
  PUBLIC mipstream_entropy PRIVATE hwy::hwy)
if(MIPSTREAM_BUILD_SERVER)
  mipstream_library(wavelet_encoder
    SOURCES analysis.cpp encoder.cpp masking.cpp quantiser.cpp transparency.cpp tuning.cpp
    PUBLIC mipstream_wavelet PRIVATE mipstream_entropy_encoder hwy::hwy)
endif()

mipstream_library(coded SOURCES coded_texture.cpp PUBLIC mipstream_container mipstream_codecs
  PRIVATE mipstream_proto)

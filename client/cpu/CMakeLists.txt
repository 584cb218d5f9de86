mipstream_library(cpu SOURCES decode.cpp decode_threads.cpp tile_worker.cpp
  PUBLIC mipstream_backend mipstream_coded PRIVATE mipstream_blocks mipstream_decoders)

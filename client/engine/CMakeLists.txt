mipstream_library(engine
  SOURCES builder.cpp builder_levels.cpp chunk_store.cpp decode_queue.cpp engine.cpp page_pools.cpp
  PUBLIC mipstream_cpu mipstream_jobs mipstream_residency mipstream_transport)

mipstream_library(jobs SOURCES job_planner.cpp read_back.cpp recipe.cpp
  PUBLIC mipstream_backend mipstream_coded PRIVATE mipstream_blocks)

mipstream_library(transport
  SOURCES credentials.cpp disk_cache.cpp dispatcher.cpp download.cpp fetcher.cpp loader.cpp
          request_route.cpp session_route.cpp
  PUBLIC mipstream_coded mipstream_net PRIVATE mipstream_proto)
set_source_files_properties(credentials.cpp PROPERTIES
  COMPILE_DEFINITIONS MIPSTREAM_VERSION="${PROJECT_VERSION}")

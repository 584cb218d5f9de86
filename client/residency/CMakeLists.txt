mipstream_library(residency SOURCES demand.cpp residency.cpp PUBLIC mipstream_backend)

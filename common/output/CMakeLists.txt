mipstream_library(output SOURCES output_file.cpp PUBLIC mipstream_core)

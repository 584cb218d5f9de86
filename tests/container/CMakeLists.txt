mipstream_test(container SOURCES container_test.cpp PRIVATE mipstream_proto)

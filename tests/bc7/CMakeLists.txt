find_package(PNG REQUIRED)
mipstream_test(bc7 SOURCES bc7_test.cpp PRIVATE mipstream_bc7 PNG::PNG)

mipstream_test(core SOURCES pyramid_test.cpp mips_test.cpp PRIVATE mipstream_mips)

# Each suite's folder adds its sources and libraries to this program.
mipstream_program(mipstream-bench SOURCES main.cpp PRIVATE mipstream_bench_harness)
mipstream_add_modules()

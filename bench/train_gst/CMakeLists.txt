mipstream_program(mipstream-train-gst SOURCES main.cpp patterns.cpp tables.cpp
  PRIVATE mipstream_blocks mipstream_gst_encoder mipstream_mips mipstream_sources)

mipstream_test(gst SOURCES codec_test.cpp gpu_test.cpp payloads.cpp
  PRIVATE mipstream_blocks mipstream_gst_encoder mipstream_test_vulkan)
